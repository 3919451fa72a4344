import { countOf } from '../../platform/text/amounts.js';
import type { Message } from '../markup/components.js';
import { html } from '../markup/html.js';

// A redirect names its notice in the query. That needs no state, and a link cannot inject text.
const notices = {
  saved: () => 'The details are saved.',
  replaced: () => 'The content is replaced. The address is the same as before.',
  'uploaded-public': (count: number) =>
    `${countOf(count, 'file')} uploaded. ${count === 1 ? 'It is' : 'They are'} public, and open to anyone who has the address.`,
  'uploaded-private': (count: number) =>
    `${countOf(count, 'file')} uploaded. ${count === 1 ? 'It is' : 'They are'} private.`,
  deleted: () => 'The file is deleted.',
  revoked: () => 'Every link made so far has stopped working.',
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
  'collection-deleted': () => 'The collection is deleted. Its files are still in the library.',
  'token-revoked': () => 'The token is revoked.',
  'signed-out': () => 'You are signed out.',
};

/** For what did not happen, or did not do all that the user may think. */
const warnings = {
  'checked-again': () =>
    'Nothing has started yet. This root has files that are served in place, so the new options get a dry run first.',
  'already-started': () =>
    'This ingest had already started, so that form changed nothing. The options that it ran with are below.',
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
