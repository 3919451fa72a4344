import { requestPage } from './request-page.js';

const pageZone = () => document.querySelector('.drop-zone');
const holdsFiles = (event) => event.dataTransfer.types.includes('Files');

function showFailure(zone, text) {
  const line = document.createElement('p');
  line.className = 'field-error';
  line.setAttribute('role', 'alert');
  line.textContent = text;
  zone.parentElement.querySelector(':scope > .field-error')?.remove();
  zone.after(line);
}

/** In a zone that uploads at once, the button is decoration: the file input covers it. */
function prepareZone() {
  const button = document.querySelector('[data-sends-at-once] button');
  if (!button) return;
  button.inert = true;
  button.classList.remove('primary');
  button.textContent = 'Browse…';
}

async function send(form) {
  const bar = form.querySelector('progress');
  const onProgress = ({ loaded, total }) => (bar.value = loaded / total);
  bar.hidden = false;
  try {
    const body = new FormData(form);
    const { main, status, url } = await requestPage(form.action, { body, onProgress });
    if (status === 200) return location.assign(`${url}#main`);
    document.querySelector('main').replaceWith(main);
    prepareZone();
  } catch (error) {
    const advice = 'Check that no folder is among the files, and try again.';
    showFailure(form.querySelector('.drop-zone'), `${error.message} ${advice}`);
  } finally {
    bar.hidden = true;
    form.querySelector('[type=file]').value = '';
  }
}

const isSending = (form) => !form.querySelector('progress').hidden;

document.addEventListener('submit', (event) => {
  if (!event.target.matches('.upload')) return;
  event.preventDefault();
  if (!isSending(event.target)) void send(event.target);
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
  if (isSending(input.form))
    return showFailure(zone, 'Wait for this upload to end, then drop again.');
  if (files.length > 1 && !input.multiple) return showFailure(zone, 'Drop one file at a time.');
  input.files = files;
  input.focus();
  input.dispatchEvent(new Event('change', { bubbles: true }));
});

// Dragging a thumbnail a little would otherwise upload it as a new file.
document.addEventListener('dragstart', (event) => {
  if (event.target instanceof HTMLImageElement) event.preventDefault();
});

prepareZone();
