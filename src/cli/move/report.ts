import type { Step, StepCode } from '../../ingest/move/steps.js';
import { countOf, formatCount } from '../../platform/text/amounts.js';
import { printOverview } from '../follow-ingest.js';
import { print, printJson } from '../terminal.js';
import type { MoveResult } from './move-site.js';

const AGAIN = 'run this command again';

/** The command or setting that deals with each kind of step. */
function advice(
  { ingest: { id, options }, refusedHosts }: MoveResult,
  { code, examples }: Step,
): string | null {
  const orAsk =
    refusedHosts.length > 0
      ? `, or add ${refusedHosts.join(',')} to STOWAGE_FETCH_HOSTS so that the old server can be asked,`
      : '';
  const hasFolder = [options.stripPrefix].flat().length > 0;
  const byCode: Partial<Record<StepCode, string>> = {
    damaged: `Repair it or export it anew, and ${AGAIN}.`,
    unfinished: 'Run this command again.',
    no_attachments: 'In WordPress, choose Tools → Export → All content, and move that file.',
    hosts: `Add ${examples.join(',')} to STOWAGE_FETCH_HOSTS (--fetch-hosts), restart the service, and ${AGAIN}.`,
    failed: `See them all with "stowage entries ${id} --status failed". Put the causes right${hasFolder ? '' : ' or give --files'}, and ${AGAIN}. To do without a file that the old server answers with 401 or 403, add --exclude PATTERN.`,
    not_copied: `Copy the whole folder and ${AGAIN}, or leave out --files to download everything.`,
    failed_copies: `Their addresses serve the full picture for now. Put the causes right, and ${AGAIN}.`,
    more_pages: `Allow the next page's host in STOWAGE_FETCH_HOSTS and ${AGAIN}, or move each page's file.`,
    feed_left: `Give the feed's URL in place of a file, or add that address to the feed's file in the console.`,
    feed_local: `Set STOWAGE_PUBLIC_URL (--public-url), restart the service, and ${AGAIN}.`,
    feed_address: `If listeners use another, set STOWAGE_PUBLIC_URL, restart the service, and ${AGAIN}.`,
    feed_private:
      'Its URL held a secret. Give subscribers a private link from the console, or add --visibility public.',
    other_feeds: `Move each with "stowage move URL", or give it up with --exclude PATTERN. Then ${AGAIN}.`,
    unasked_feeds: `Put the causes right, add them to the feed's aliases in the console, or give them up with --exclude PATTERN. Then ${AGAIN}.`,
    site_feeds: 'If one of them is a podcast, move it too, with "stowage move URL".',
    feed_kept: 'To publish it anew, use "stowage ingest --linked --publish-feed --replace".',
    without_alias: `See them all with "stowage entries ${id}". Remove the address from the other file in the console, and ${AGAIN}.`,
    missing: `List them with "stowage cutover LOG --format csv". Put them in the folder or add them as aliases in the console, or give them up with --exclude PATTERN. Then ${AGAIN}.`,
    hidden: `Keep them private with --exclude PATTERN, or make those that anyone may have public in the console. Then ${AGAIN}.`,
    absent: `Copy the whole folder${orAsk} and ${AGAIN}. If you know that they are lost, add --assume-lost.`,
    all_lost:
      'Check that the old name still leads to the old server, or give its files with --files FOLDER.',
    copies_left: 'Give the uploads folder with --files FOLDER.',
    dry_run: 'Leave out --dry-run.',
    no_log: 'Add --log FILE for each of the old server’s access logs.',
    bad_log: 'Give other logs with --log FILE. A list of URLs, one on each line, also works.',
    unseen: 'To take those too, copy the folder into a root and add --files FOLDER.',
    private: `See them all with "stowage entries ${id}". To publish one, change its visibility in the console.`,
    deleted: 'To bring them back, use "stowage ingest --replace".',
    external: 'If one of those sites is closing too, move it as well.',
    unclear: 'If they are media, name them with --include PATTERN.',
  };
  return byCode[code] ?? null;
}

export async function reportMove(result: MoveResult, { json }: { json?: boolean }): Promise<void> {
  const { ingest, cutover, otherIngests, todo, notes, verdict, summary } = result;
  if (json) {
    const advised = (steps: Step[]): object[] =>
      steps.map((step) => ({ ...step, advice: advice(result, step) }));
    return printJson({ ...result, todo: advised(todo), notes: advised(notes) });
  }
  await printOverview(ingest);
  if (otherIngests.length > 0)
    await print(`  More files came with ingest ${otherIngests.join(' and ')}`);
  if (cutover) {
    const served = countOf(cutover.served, 'media address', 'media addresses');
    await print(`  Logs: ${served} served, ${formatCount(cutover.missing)} missing`);
  }
  await printSteps('Good to know:', notes, result, () => '-');
  await printSteps('Left to do:', todo, result, (at) => `${at + 1}.`);
  await print('');
  await print(`Verdict: ${verdict}. ${summary}`);
}

async function printSteps(
  title: string,
  steps: Step[],
  result: MoveResult,
  bullet: (at: number) => string,
): Promise<void> {
  if (steps.length === 0) return;
  await print('');
  await print(title);
  for (const [at, step] of steps.entries()) {
    const { code, count, text, examples } = step;
    const indent = ' '.repeat(bullet(at).length + 3);
    await print(`  ${bullet(at)} ${text}`);
    const shown = code === 'hosts' ? [] : examples;
    for (const example of shown) await print(`${indent}  ${example}`);
    if (shown.length > 0 && count > shown.length)
      await print(`${indent}  and ${formatCount(count - shown.length)} more`);
    const how = advice(result, step);
    if (how) await print(indent + how);
  }
}
