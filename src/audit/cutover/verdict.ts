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

/** The reason for the verdict, in the words that the command and the console share. */
export function explainVerdict(counts: Counts): string {
  const { served, missing, lines, skippedBecause } = counts;
  const unread = `${formatCount(skippedBecause.unreadable)} of ${countOf(lines, 'line')} could not be read`;
  if (missing > 0) {
    const broken = `${countOf(missing, 'address', 'addresses')} would break.`;
    return isTooUnreadable(counts) ? `${broken} There may be more: ${unread}.` : broken;
  }
  if (isTooUnreadable(counts)) return `${unread}, so nothing is proved. Check the log's format.`;
  return served === 0
    ? 'No request for media was found, so nothing is proved. Check the log and its format.'
    : 'Every media address in this log works here.';
}
