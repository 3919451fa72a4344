// These scripts are optional: every page works without them.
import './chooser.js';
import './copy.js';
import './live.js';
import './previews.js';
import './send-once.js';
import './upload-choice.js';
import './unsaved.js';
import './upload.js';

document.documentElement.classList.add('scripted');

// A notice should not reappear on a reload, or be saved in a bookmark. But a page that follows work
// under way reloads itself at once, and must go on saying that a form was not sent.
const address = new URL(location.href);
const notice = address.searchParams.get('notice');
if (notice && !(notice === 'unsent' && document.querySelector('main[data-live]'))) {
  for (const name of ['notice', 'count', 'unsent']) address.searchParams.delete(name);
  history.replaceState(null, '', address);
  document.querySelector('.skip').search = address.search;
}
