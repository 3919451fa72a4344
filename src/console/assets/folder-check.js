import { UploadError } from './resumable-upload.js';

const PATHS_AT_ONCE = 200;

const base64Of = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(',')[1] ?? '');
    reader.onerror = reject;
    reader.readAsDataURL(file);
  });

async function readRule({ path, open }) {
  const content = await (async () => base64Of(await open()))().catch(() => null);
  return { folder: path.slice(0, -'.htaccess'.length), content };
}

async function ask(body, csrf) {
  const request = { method: 'POST', headers: { 'X-CSRF-Token': csrf }, body: JSON.stringify(body) };
  const response = await fetch('folder-check', request).catch(() => {
    throw new UploadError(0, 'The connection was lost.');
  });
  const { status } = response;
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (status === 413) {
    const advice = 'Upload it as private, or ingest it.';
    throw new UploadError(status, `Its .htaccess files are too large to check here. ${advice}`);
  }
  throw new UploadError(status, answer?.detail ?? `The server answered with status ${status}.`);
}

/** Asks the server which paths of a selection an `.htaccess` denies, and which look like secrets. */
export async function withheldIn(selection, csrf) {
  const rules = await Promise.all(selection.rules.map(readRule));
  const all = selection.files
    .map(({ path }) => path)
    .filter((path) => rules.length > 0 || path.includes('/'));
  const [denied, sensitive] = [[], []];
  for (let at = 0; at < all.length; at += PATHS_AT_ONCE) {
    const paths = all.slice(at, at + PATHS_AT_ONCE);
    const above = rules.filter(({ folder }) => paths.some((path) => path.startsWith(folder)));
    const answer = await ask({ paths, rules: above }, csrf);
    denied.push(...answer.denied);
    sensitive.push(...answer.sensitive);
  }
  return { denied, sensitive: new Set(sensitive) };
}
