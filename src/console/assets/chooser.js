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

document.addEventListener('dblclick', ({ target }) => {
  if (target.closest('.chooser .card')) document.querySelector('.chooser [value=open]').click();
});

addEventListener('pageshow', showSelectedName);
