// These scripts are optional: every page works without them.
import './chooser.js';
import './copy.js';
import './live.js';
import './previews.js';
import './selection.js';
import './send-once.js';
import './upload-choice.js';
import './unsaved.js';
import './upload.js';

document.documentElement.classList.add('scripted');

// A notice should not reappear on a reload, or be saved in a bookmark.
const address = new URL(location.href);
if (address.searchParams.has('notice')) {
  for (const name of ['notice', 'count', 'since', 'unsent']) address.searchParams.delete(name);
  history.replaceState(null, '', address);
  document.querySelector('.skip').search = address.search;
}
