// "Upload as" is kept from the moment it is chosen. A tab's own choice comes before that of others.
const KEY = 'stowage-upload-as';
const SELECT = '.upload-strip select';

function storages() {
  try {
    return [sessionStorage, localStorage];
  } catch {
    // The browser forbids them.
    return [];
  }
}

function restoreChoice() {
  const select = document.querySelector(SELECT);
  const choice = storages()
    .map((storage) => storage.getItem(KEY))
    .find(Boolean);
  if (!select || ![...select.options].some(({ value }) => value === choice)) return;
  select.value = choice;
  sessionStorage.setItem(KEY, choice);
}

document.addEventListener('change', ({ target }) => {
  if (!target.matches(SELECT)) return;
  for (const storage of storages()) storage.setItem(KEY, target.value);
});

restoreChoice();
addEventListener('pageshow', restoreChoice);
