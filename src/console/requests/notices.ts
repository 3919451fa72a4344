import { countOf } from '../../platform/text/amounts.js';
import type { Message } from '../markup/components.js';
import { html } from '../markup/html.js';

const KEPT_COPIES =
  'A browser that has opened a link may keep its copy until the link would have expired.';

// A redirect names its notice in the query. That needs no state, and a link cannot inject text.
const notices = {
  saved: () => 'The details are saved.',
  'made-public': () => 'The file is public now, and open to anyone who has its address.',
  'same-content': () =>
    'The new file is the same as the old one, so its embed code still holds. It is stored anew, which repairs a lost or damaged copy.',
  'link-made': () => 'The link is ready, under “Private links”.',
  'uploaded-public': (count: number) =>
    `${countOf(count, 'file')} uploaded. ${count === 1 ? 'It is' : 'They are'} public, and open to anyone who has the address.`,
  'uploaded-private': (count: number) =>
    `${countOf(count, 'file')} uploaded. ${count === 1 ? 'It is' : 'They are'} private.`,
  deleted: () => 'The file is deleted.',
  revoked: () => `Every link made so far has stopped working. ${KEPT_COPIES}`,
  'collection-revoked': () =>
    `The collection’s links have stopped working. A link to one of its files still opens that file. ${KEPT_COPIES}`,
  'address-added': () =>
    html`The old address now leads here. To find others,
      <a href="cutover">check an access log</a>.`,
  'address-removed': () => 'The old address is removed.',
  'import-deleted': () =>
    html`The record is deleted. Any files it brought are still in the
      <a href="library">library</a>.`,
  'dry-run-discarded': () => 'The dry run is discarded.',
  'part-moved': (order: number) => `The part is now number ${order}.`,
  'part-removed': () => 'The file is out of the gallery, and still in the library.',
  'files-added': (count: number) => `${countOf(count, 'file')} added.`,
  'files-private': (count: number) =>
    `${countOf(count, 'file')} made private. Browsers and caches that have a copy may still show it.`,
  'files-public': (count: number) => `${countOf(count, 'file')} made public.`,
  'files-delete': (count: number) => `${countOf(count, 'file')} deleted.`,
  'collection-deleted': () => 'The collection is deleted. Its files are still in the library.',
  'token-revoked': () => 'The token is revoked.',
  'signed-out': () => 'You are signed out.',
};

/** For what did not happen, or did not do all that the user may think. */
const warnings = {
  'checked-again': () =>
    'Nothing has started yet. This root has files that are served in place, so the new options get a dry run first.',
  'not-started': () => 'Nothing was checked or started. Correct the marked option, and try again.',
  'already-started': () =>
    'This ingest had already started, so that form changed nothing. The options that it ran with are below.',
  refused: () =>
    'Nothing was saved. Your entries are still here: correct the marked one, and try again.',
  replaced: () =>
    'The content is replaced. The address is the same as before. Copy the new embed code into your pages: with the old code, returning visitors may see the old content for up to a year. At the plain address they see it until the cache time is over.',
  'not-replaced': () =>
    'The content was not replaced. Choose the new file again, and then “Replace”.',
  'made-private': () =>
    'The file is private now. Browsers and caches that already have it may keep showing their copy, for up to a year if it came from embed code. If you use a CDN, purge it there.',
  'revoked-public': () =>
    'The file is still public, so anyone can read it, with or without a link. Once you make it private, the links made so far will not open it.',
  'revoked-in-collection': () =>
    `Each link to the file itself has stopped working. A link to a collection that holds it still opens it, until you revoke that on the collection’s page. ${KEPT_COPIES}`,
  'still-public': () =>
    'Anyone can still read the public files of this collection, at its address and at their own.',
  'address-of-private': () =>
    'The old address is added, but the file is private, so visitors get “Not found” there until you make it public.',
  unsent: () =>
    'Nothing was saved, uploaded or started, because you had been signed out. Make your choices again.',
};

const all = { ...notices, ...warnings };
export type NoticeName = keyof typeof all;

export function noticesIn({ notice, count }: Record<string, unknown>): Message[] {
  const names = new Set(typeof notice === 'string' ? notice.split(' ') : []);
  return [...names]
    .filter((name): name is NoticeName => Object.hasOwn(all, name))
    .map((name) => ({
      tone: name in warnings ? 'warning' : 'good',
      text: all[name](Number(count) || 1),
    }));
}
