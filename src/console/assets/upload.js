import { droppedItems, selectionOf, selectionOfDrop } from './folders.js';
import { uploadToLibrary } from './library-upload.js';
import { requestPage } from './request-page.js';
import { actionButton, clearMessage, showFailure, signInLink } from './upload-messages.js';

const pageZone = () => document.querySelector('.drop-zone');
const isForLibrary = (form) => form.matches('.upload-strip form');
const holdsFiles = (event) => event.dataTransfer.types.includes('Files');

/** In a zone that uploads at once, the button is decoration: the file input covers it. */
function prepareZone() {
  const button = document.querySelector('[data-sends-at-once] button');
  if (!button) return;
  button.inert = true;
  button.classList.remove('primary');
  button.textContent = 'Browse…';
  const { form } = button;
  if (isForLibrary(form)) button.after(actionButton('Choose a folder…', () => chooseFolder(form)));
}

function chooseFolder(form) {
  const input = Object.assign(document.createElement('input'), {
    type: 'file',
    webkitdirectory: true,
    hidden: true,
  });
  input.addEventListener('cancel', () => input.remove());
  input.addEventListener('change', () => {
    void uploadToLibrary(form, selectionOf(input.files));
    input.remove();
  });
  document.body.append(input);
  input.click();
}

/** For a manifest, a log or a replacement, whose answer is a page. */
async function sendAsForm(form, action) {
  const bar = form.querySelector('.drop-zone progress');
  const onProgress = ({ loaded, total }) => (bar.value = loaded / total);
  bar.hidden = false;
  clearMessage(form);
  try {
    const body = new FormData(form);
    const chosen = [...form.querySelector('[type=file]').files];
    const { main, status, url } = await requestPage(action, { body, onProgress });
    if (main.closest('body.outside') && status < 500) {
      return showFailure(form, 'Nothing was uploaded. You are signed out.', signInLink());
    }
    if (status === 200) return location.assign(`${url}#main`);
    document.querySelector('main').replaceWith(main);
    prepareZone();
    keepChosen(chosen);
  } catch (error) {
    showFailure(form, `${error.message} The file may not have arrived, so send it again.`);
  } finally {
    bar.hidden = true;
  }
}

/** A replacement that was asked about can be sent again without looking for it. */
function keepChosen(files) {
  const input = document.querySelector('.drop-zone:not([data-sends-at-once]) input');
  const transfer = new DataTransfer();
  for (const file of files) transfer.items.add(file);
  if (input) input.files = transfer.files;
}

function send(form, action) {
  const input = form.querySelector('[type=file]');
  if (isForLibrary(form)) void uploadToLibrary(form, selectionOf(input.files));
  else if (!isSending(form)) void sendAsForm(form, action);
  // So that choosing the same file again is a change.
  input.value = '';
}

const isSending = (form) => !form.querySelector('.drop-zone progress').hidden;

document.addEventListener('submit', (event) => {
  const { target: form, submitter } = event;
  // In the form of a whole page, only the zone's own button uploads.
  const ownAction = submitter?.matches('.drop-zone [formaction]') && submitter.formAction;
  if (!ownAction && !form.matches('.upload')) return;
  event.preventDefault();
  send(form, ownAction || form.action);
});

document.addEventListener('change', ({ target }) => {
  const isChoice = target.matches('[data-sends-at-once] input') && target.files.length > 0;
  if (isChoice) target.form.requestSubmit();
});

// The whole page accepts a drop, because the browser would open a file dropped beside the zone.
document.addEventListener('dragover', (event) => {
  if (!holdsFiles(event) || !pageZone()) return;
  event.preventDefault();
  pageZone().classList.add('over');
});

document.addEventListener('dragleave', ({ relatedTarget }) => {
  if (!relatedTarget) pageZone()?.classList.remove('over');
});

document.addEventListener('drop', (event) => {
  const zone = pageZone();
  if (!holdsFiles(event) || !zone) return;
  event.preventDefault();
  zone.classList.remove('over');
  const input = zone.querySelector('input');
  const { files } = event.dataTransfer;
  const { form } = input;
  const items = droppedItems(event.dataTransfer);
  if (isForLibrary(form)) {
    return void selectionOfDrop(items).then((selection) => uploadToLibrary(form, selection));
  }
  if (isSending(form)) return showFailure(form, 'Wait for this upload to end, then drop again.');
  if (items.some(({ folder }) => folder)) return showFailure(form, 'Drop a file, not a folder.');
  if (files.length > 1) return showFailure(form, 'Drop one file at a time.');
  input.files = files;
  input.focus();
  input.dispatchEvent(new Event('change', { bubbles: true }));
});

// Dragging a thumbnail a little would otherwise upload it as a new file.
document.addEventListener('dragstart', (event) => {
  if (event.target instanceof HTMLImageElement) event.preventDefault();
});

prepareZone();

// A file can be chosen before this script has loaded.
const chosenEarly = document.querySelector('[data-sends-at-once] input');
if (chosenEarly?.files.length > 0) chosenEarly.form.requestSubmit();
