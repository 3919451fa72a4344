import { withheldIn } from './folder-check.js';
import { uploadFile, UploadError } from './resumable-upload.js';
import { actionButton, showFailure, showStatus, signInLink } from './upload-messages.js';

const NAMES_SHOWN = 5;
/** These are about one file. After any other, the next file would fail too. */
const FILE_FAULTS = [400, 404, 409, 413];
const SENSITIVE =
  'It looks like a script, a dump, a log or a configuration file. Upload it as private, or by itself.';

const countOf = (count, noun) =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
const hiddenNote = (count) =>
  count > 0 ? ` Left out: ${countOf(count, 'hidden item')}, with a dot in front of the name.` : '';
const causeOf = ({ status, message }) => (status === 401 ? 'You are signed out.' : message);
const askBeforeLeaving = (event) => event.preventDefault();

async function readable(open) {
  try {
    const file = await open();
    await file.slice(0, 1).arrayBuffer();
    return file;
  } catch {
    throw new UploadError(400, 'It cannot be read.');
  }
}

/** Gives the ids of the files that are stored, and the others, each with its `error`. */
async function sendEach(form, files, visibility) {
  const bar = form.querySelector('progress');
  const [ids, left] = [[], []];
  for (const [at, { path, open, isSensitive }] of files.entries()) {
    const status = () => `Uploading ${path} (${at + 1} of ${files.length}) as ${visibility}.`;
    showStatus(form, status());
    try {
      if (isSensitive && visibility === 'public') throw new UploadError(400, SENSITIVE);
      const id = await uploadFile(await readable(open), {
        path,
        visibility,
        csrf: form.elements.csrf.value,
        onProgress(share) {
          bar.value = (at + (share || 0)) / files.length;
          showStatus(form, status());
        },
        onRetry: ({ message }) => showStatus(form, `${message} Trying ${path} again…`),
      });
      ids.push(id);
    } catch (error) {
      left.push({ path, open, error });
      if (!FILE_FAULTS.includes(error.status)) {
        return { ids, left: [...left, ...files.slice(at + 1)], stop: error };
      }
    }
  }
  return { ids, left };
}

function describeFailure({ ids, left, stop }, visibility) {
  const outcome =
    ids.length === 0
      ? 'Nothing was uploaded.'
      : `${countOf(ids.length, 'file')} uploaded as ${visibility}, and ${left.length} not.`;
  const refused = left.filter(({ error }) => error && error !== stop);
  const reasons = refused
    .slice(0, NAMES_SHOWN)
    .map(({ path, error }) => `${path}: ${error.message}`);
  if (refused.length > NAMES_SHOWN) reasons.push(`And ${refused.length - NAMES_SHOWN} more.`);
  if (stop) {
    reasons.push(causeOf(stop), `It stopped at ${left.find(({ error }) => error === stop).path}.`);
  }
  return [outcome, ...reasons].join(' ');
}

function wayOutOf(stop, tryAgain) {
  if (stop?.status === 401) return signInLink();
  // Another tab has signed in since, and this page's CSRF token is of the earlier session.
  if (stop?.status === 403) return actionButton('Reload the page', () => location.reload());
  return actionButton('Try again', tryAgain);
}

/** The selection that is being uploaded. */
let running = null;

/** Marks the files that look like secrets. Gives `false`, and says why, if none may be public. */
async function mayBePublic(form, selection) {
  // The message of an upload that is under way would soon replace it.
  const refuse = (text, wayOut) => (running ? alert(text) : showFailure(form, text, wayOut));
  try {
    if (!running) showStatus(form, 'Checking the files…');
    const { denied, sensitive } = await withheldIn(selection, form.elements.csrf.value);
    for (const file of selection.files) file.isSensitive = sensitive.has(file.path);
    if (denied.length === 0) return true;
    const which = denied[0] + (denied.length > 1 ? ` and ${denied.length - 1} more` : '');
    refuse(
      `Nothing of that folder was uploaded: an .htaccess file keeps ${which} from visitors. ` +
        'Upload the folder as private, or ingest it, which keeps such files private.',
    );
  } catch (error) {
    const wayOut = wayOutOf(error, () => uploadToLibrary(form, selection));
    refuse(`Nothing of that folder was uploaded. ${causeOf(error)}`, wayOut);
  }
  return false;
}

/** Uploads files one by one, and then shows the page anew. More can be added meanwhile. */
export async function uploadToLibrary(form, selection) {
  if (form.elements.visibility.value === 'public' && !(await mayBePublic(form, selection))) return;
  if (running) {
    for (const file of selection.files) running.files.push(file);
    running.rules.push(...selection.rules);
    running.hidden += selection.hidden;
    return;
  }
  if (selection.files.length === 0) {
    return showFailure(form, `There is no file to upload.${hiddenNote(selection.hidden)}`);
  }
  const [bar, choice] = [form.querySelector('progress'), form.elements.visibility];
  const visibility = choice.value;
  const setBusy = (isBusy) => {
    Object.assign(bar, { hidden: !isBusy, value: 0 });
    running = isBusy ? selection : null;
    choice.disabled = isBusy;
    (isBusy ? addEventListener : removeEventListener)('beforeunload', askBeforeLeaving);
  };
  setBusy(true);
  const result = await sendEach(form, selection.files, visibility).finally(() => setBusy(false));
  const [{ ids, left, stop }, { hidden }] = [result, selection];
  const since = selection.since ?? ids[0];
  if (left.length === 0) {
    const query = { file: ids.at(-1), since, notice: `uploaded-${visibility}`, count: ids.length };
    const search = new URLSearchParams({ ...query, ...(hidden > 0 && { hidden }) });
    return location.assign(`${form.action.split('?')[0]}?${search}#main`);
  }
  const tryAgain = () => uploadToLibrary(form, { ...selection, files: left, since });
  const wayOut = wayOutOf(stop, tryAgain);
  showFailure(form, describeFailure(result, visibility) + hiddenNote(hidden), wayOut);
}

/** Only this script knows what it left out, so it adds that to the server's notice. */
function completeNotice() {
  const address = new URL(location.href);
  const notice = document.querySelector('main > .message p');
  if (!notice || !address.searchParams.has('hidden')) return;
  notice.append(hiddenNote(Number(address.searchParams.get('hidden'))));
  address.searchParams.delete('hidden');
  history.replaceState(null, '', address);
}

completeNotice();
