// Without this, a double click would submit a form twice and show an error.
const PAUSE_MS = 3000;
const justSent = new WeakSet();

document.addEventListener('submit', (event) => {
  const form = event.target;
  if (!form.matches('[method=post]:not(.upload)')) return;
  // upload.js sends this one, and ignores a second press itself.
  if (event.submitter?.closest('.drop-zone')) return;
  if (justSent.has(form)) return event.preventDefault();
  justSent.add(form);
  setTimeout(() => justSent.delete(form), PAUSE_MS);
});
