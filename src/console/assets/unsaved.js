// Asks before a page is left with edits that no form has sent. Without script, controls.css shows
// a warning instead.

/** The choices that are lost with the page. */
const EDITABLE =
  '.inside form[method=post]:not(.upload) :is(.field, [data-edits]) :is(input, select, textarea)';

let sent = null;

function isEdited(control) {
  if (control.closest('[data-transient]')) return false;
  // A form that was refused comes back with its edits as the defaults.
  if (control.matches('[aria-invalid]:not([type=file])')) return true;
  if (control.matches('[type=checkbox], [type=radio]')) {
    return control.checked !== control.defaultChecked;
  }
  if (!control.options) return control.value !== control.defaultValue;
  const first = [...control.options].findIndex((option) => option.defaultSelected);
  return control.options.length > 0 && control.selectedIndex !== Math.max(first, 0);
}

addEventListener('submit', ({ target }) => (sent = target));
for (const name of ['click', 'input', 'pageshow']) addEventListener(name, () => (sent = null));

addEventListener('beforeunload', (event) => {
  const controls = [...document.querySelectorAll(EDITABLE)];
  if (controls.some((control) => control.form !== sent && isEdited(control))) {
    event.preventDefault();
  }
});
