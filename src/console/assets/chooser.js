function showSelectedName() {
  const title = document.querySelector('.chooser .card:has(:checked) .card-title');
  if (title) document.querySelector('.choice-name').textContent = title.textContent;
}

document.addEventListener('change', ({ target }) => {
  if (!target.matches('.chooser .card input')) return;
  // These belong to the file that was selected before.
  document.querySelector('.choice-embed')?.remove();
  document.querySelector('.choice-bar .field-error')?.remove();
  showSelectedName();
});

// Enter would send the form without this card. So it chooses first, and opens only what is chosen.
document.addEventListener('keydown', (event) => {
  const { key, target } = event;
  if (key !== 'Enter' || !target.matches('.card input')) return;
  if (target.type === 'radio' && target.checked) return;
  event.preventDefault();
  target.click();
});

document.addEventListener('dblclick', ({ target }) => {
  if (target.closest('.chooser .card')) document.querySelector('.chooser [value=open]').click();
});

addEventListener('pageshow', showSelectedName);
