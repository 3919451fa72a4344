import { countOf, formatCount } from '../../platform/text/amounts.js';
import type { CutoverReport } from './cutover-schemas.js';

/** Carries the verdict when the body is a CSV file or a manifest. */
export const VERDICT_HEADER = 'stowage-verdict';

const TOLERATED_SHARE = 0.01;
/** A short log may have a few torn lines, as long as they are a small part of it. */
const FEW_LINES = 10;
const TOLERATED_SHARE_OF_FEW = 0.05;

type Counts = Pick<CutoverReport, 'served' | 'missing' | 'lines' | 'skippedBecause'>;

function isTooUnreadable({ lines, skippedBecause: { unreadable } }: Counts): boolean {
  return unreadable > lines * (unreadable <= FEW_LINES ? TOLERATED_SHARE_OF_FEW : TOLERATED_SHARE);
}

export function verdictOf(counts: Counts): CutoverReport['verdict'] {
  if (counts.missing > 0) return 'unsafe';
  return counts.served === 0 || isTooUnreadable(counts) ? 'unknown' : 'safe';
}

type Doubts = Pick<CutoverReport, 'unclear' | 'errored'>;

/** How many addresses do not work here, and may or may not have been media there. */
export const countDoubtful = ({ unclear, errored }: Doubts): number => unclear + errored;

/** The reason for the verdict, in the words that the command and the console share. */
export function explainVerdict(counts: Counts & Doubts): string {
  const { served, missing, lines, skippedBecause } = counts;
  const unread = `${formatCount(skippedBecause.unreadable)} of ${countOf(lines, 'line')} could not be read`;
  if (missing > 0) {
    const broken = `${countOf(missing, 'address', 'addresses')} would break.`;
    return isTooUnreadable(counts) ? `${broken} There may be more: ${unread}.` : broken;
  }
  if (isTooUnreadable(counts)) return `${unread}, so nothing is proved. Check the log's format.`;
  if (served === 0) return whyNoMedia(counts);
  const doubtful = countDoubtful(counts);
  return doubtful === 0
    ? 'Every media address in this log works here.'
    : `Every media address that the old server answered works here. Look at ${countOf(doubtful, 'other address', 'other addresses')}, about which the log proves nothing.`;
}

function whyNoMedia({ lines }: Counts): string {
  if (lines === 0) return 'The log has no requests, so nothing is proved.';
  const none = lines === 1 ? 'its one line is not' : `none of its ${formatCount(lines)} lines is`;
  return `The log was read, but ${none} a request that got media, so nothing is proved. Media may be in the log of another host or a CDN, or at addresses that you must name with a pattern.`;
}
