// Keeps the ticks of "Select files" across searches, pages and signing in, until the user goes elsewhere.
const KEY = 'stowage-selection';
const form = document.querySelector('.selection-bar')?.closest('form');
const boxes = [...(form?.querySelectorAll('.card input') ?? [])];

/** The names of the ticked boxes, of every page. */
let names = new Set();

function stored(change) {
  try {
    return change(sessionStorage);
  } catch {
    // The browser may forbid storage. Then a selection is of one page.
    return null;
  }
}

function show() {
  for (const box of boxes) box.checked = names.has(box.name);
  for (const input of form.querySelectorAll('[data-elsewhere]')) input.remove();
  const elsewhere = [...names].filter((name) => !boxes.some((box) => box.name === name));
  for (const name of elsewhere.reverse()) {
    const input = Object.assign(document.createElement('input'), { type: 'hidden', name });
    input.value = input.dataset.elsewhere = 'on';
    form.prepend(input);
  }
  const count = `${names.size} ${names.size === 1 ? 'file' : 'files'} selected`;
  form.querySelector('.selected').textContent =
    elsewhere.length > 0 ? `${count}, ${elsewhere.length} of them not on this page` : count;
  stored((storage) => storage.setItem(KEY, JSON.stringify([...names])));
}

form?.addEventListener('change', ({ target }) => {
  if (target.checked) names.add(target.name);
  else names.delete(target.name);
  show();
});

form?.addEventListener('click', ({ target }) => {
  const { select } = target.dataset;
  if (!select) return;
  names = new Set(select === 'all' ? [...names, ...boxes.map(({ name }) => name)] : []);
  show();
});

function restore() {
  if (form) {
    const ticked = boxes.filter((box) => box.defaultChecked).map(({ name }) => name);
    names = new Set([...(stored((storage) => JSON.parse(storage.getItem(KEY))) ?? []), ...ticked]);
    show();
  } else if (!document.querySelector('.selected-names, body.outside')) {
    stored((storage) => storage.removeItem(KEY));
  }
}

restore();
addEventListener('pageshow', restore);
