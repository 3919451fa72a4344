import { countOf, formatCount } from '../../platform/text/amounts.js';

export type Verdict = 'safe' | 'unsafe' | 'unknown';

const files = (count: number): string => countOf(count, 'file');
const copies = (count: number): string => countOf(count, 'resized copy', 'resized copies');
const addresses = (count: number): string => countOf(count, 'address', 'addresses');

/**
 * Everything that a move can leave, most urgent first: the verdict that it allows at best, and how
 * to say it. The command and the console each add how to put it right.
 */
export const KINDS = {
  damaged: ['unsafe', () => 'The manifest was not read whole, so files may be left out.'],
  unfinished: ['unsafe', () => 'The ingest did not run to its end.'],
  no_attachments: ['unsafe', () => 'The export lists no attachments.'],
  hosts: ['unsafe', (n) => `Downloads from ${countOf(n, 'host')} are not allowed.`],
  failed: ['unsafe', (n) => `${files(n)} could not be taken.`],
  not_copied: [
    'unsafe',
    (n) => `The folder is incomplete: it lacks ${files(n)} that the old server had.`,
  ],
  failed_copies: ['unsafe', (n) => `${copies(n)} could not be fetched.`],
  more_pages: ['unsafe', () => 'The manifest has more pages, which were not read.'],
  linked_left: ['unsafe', (n) => `${countOf(n, 'linked file')} stayed behind.`],
  feed_left: [
    'unsafe',
    () => 'The feed does not answer at its old address here, so subscribers would lose it.',
  ],
  feed_local: [
    'unsafe',
    () => 'The published feed links to an address that only this machine can reach.',
  ],
  feed_private: ['unsafe', () => 'The feed is private here, so its subscribers would lose it.'],
  other_feeds: [
    'unsafe',
    (n) =>
      `The logs show ${countOf(n, 'other feed')} with episodes, whose subscribers would be cut off.`,
  ],
  without_alias: ['unsafe', (n) => `${addresses(n)} could not be given to the right file.`],
  missing: ['unsafe', (n) => `${addresses(n)} in the logs would break.`],
  hidden: [
    'unsafe',
    (n) => `${addresses(n)} that the old server gave to anyone would be private here.`,
  ],
  absent: [
    'unknown',
    (n) => `The folder lacks ${files(n)}, and nothing shows that the old server did too.`,
  ],
  all_lost: [
    'unknown',
    () => 'The old server denies having most of the files. It may be the wrong server.',
  ],
  unasked_feeds: [
    'unknown',
    (n) => `${addresses(n)} in the logs may lead to the feed, and would not answer here.`,
  ],
  feed_kept: ['unknown', () => 'The feed that is stored here was kept, so it may lack episodes.'],
  copies_left: [
    'unknown',
    (n) => `${countOf(n, 'picture')} had resized copies that were left out.`,
  ],
  dry_run: ['unknown', () => 'This was a dry run, so nothing has been moved.'],
  no_log: [
    'unknown',
    () => 'No access log was checked. Only a log shows what else visitors fetch.',
  ],
  bad_log: ['unknown', () => 'The logs prove nothing.'],
  unseen: [
    'safe',
    () =>
      'The uploads folder was not listed. A file that no post links to and no log names stays behind.',
  ],
  lost: ['safe', (n) => `The old server had already lost ${files(n)}.`],
  lost_since: ['safe', (n) => `The old server has lost ${files(n)} since the logs were written.`],
  lost_copies: [
    'safe',
    (n) => `The full picture stands in for ${copies(n)} that could not be found.`,
  ],
  private: ['safe', (n) => `${files(n)} came as private.`],
  given_up: ['safe', (n) => `Refused by the old server, and left there as you asked: ${files(n)}.`],
  secrets: [
    'safe',
    (n) =>
      `Linked, but refused or not in the folder: ${countOf(n, 'dump, log or backup', 'dumps, logs or backups')}.`,
  ],
  site_feeds: ['safe', (n) => `The logs name ${countOf(n, 'feed')} that will not answer here.`],
  scripts: [
    'safe',
    (n) => `Left out on purpose: ${countOf(n, 'script or dotfile', 'scripts or dotfiles')}.`,
  ],
  feed_urls: [
    'safe',
    (n) => `The published feed keeps the old URL of ${files(n)}: failed, deleted or private.`,
  ],
  feed_address: [
    'safe',
    () => 'The published feed links to the address that the service listens on.',
  ],
  deleted: ['safe', (n) => `${files(n)} had been deleted here, and did not come back.`],
  external: ['safe', (n) => `Linked on other sites, and not taken: ${files(n)}.`],
  streams: [
    'safe',
    (n) =>
      `Not taken: ${countOf(n, 'stream or address', 'streams or addresses')} that no download can fetch.`,
  ],
  no_source: ['safe', (n) => `${countOf(n, 'record')} in the manifest named no file.`],
  bad_metadata: [
    'safe',
    (n) => `The list of resized copies is damaged for ${countOf(n, 'picture')}.`,
  ],
  unclear: ['safe', (n) => `The logs do not say where ${addresses(n)} redirected to.`],
  errored: [
    'safe',
    (n) => `Not here, and logged only with errors of the old server: ${addresses(n)}.`,
  ],
  fetched: ['safe', (n) => `Taken because the logs name them: ${files(n)}.`],
} satisfies Record<string, [Verdict, (count: number) => string]>;

export type StepCode = keyof typeof KINDS;

export interface Step {
  code: StepCode;
  count: number;
  text: string;
  /** The first few of `count`. For `hosts`, all of them. */
  examples: string[];
}

export function summaryOf(verdict: Verdict, left: number, hasUnseen: boolean): string {
  if (verdict !== 'safe') {
    const things = left === 1 ? '1 thing is' : `${formatCount(left)} things are`;
    return `Do not switch the old server off yet: ${things} left to do.`;
  }
  return hasUnseen
    ? 'No address in the export or the logs will break. Other uploads could not be seen, so keep a copy of that folder when you switch off.'
    : 'No address in the manifest or the logs will break. You can switch the old server off.';
}
