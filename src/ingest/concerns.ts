import { countOf, formatBytes, formatCount } from '../platform/text/amounts.js';
import { unmatchedFields } from './dialects/matches.js';
import type { IngestView } from './ingest-views.js';

/** These warnings only say that something went as it should. */
const HARMLESS = ['zero_size', 'file_moved', 'second_address', 'private_declared'];

const countOfKind = ({ warnings }: IngestView, wanted: string): number =>
  warnings.find(({ kind }) => kind === wanted)?.count ?? 0;

export const lacksSpace = (ingest: IngestView): boolean =>
  countOfKind(ingest, 'not_enough_space') > 0;

/** Whether calling an ingest a plain success would hide something. */
export const needsAttention = ({ warnings }: IngestView): boolean =>
  warnings.some(({ kind }) => !HARMLESS.includes(kind));

/** What is wrong although no entry shows it, in the words that the command and the console share. */
export function concernsOf(
  ingest: IngestView,
  labelOf = (field: string): string => field,
): string[] {
  const { space, matches } = ingest;
  const concerns: string[] = [];
  if (space && lacksSpace(ingest)) {
    const amounts = `needs ${formatBytes(space.needed)}, and the store has ${formatBytes(space.free ?? 0)} free`;
    concerns.push(`The ingest ${amounts}. Make room, or serve the files in place.`);
  }
  if (ingest.counts.total === 0) return concerns;
  const leftOut = countOfKind(ingest, 'missing_source');
  if (leftOut > 0) concerns.push(describeLeftOut(ingest, leftOut));
  if (!matches || countOfKind(ingest, 'mapping_field_unmatched') === 0) return concerns;
  for (const field of unmatchedFields(matches)) {
    const result = field === 'private' ? ', so it makes no file private' : '';
    concerns.push(
      `The mapping's “${labelOf(field)}” matched 0 of ${countOf(matches.records, 'record')}${result}. Check its path.`,
    );
  }
  return concerns;
}

function describeLeftOut({ matches, dialect, options, counts }: IngestView, count: number): string {
  // In other formats a record may give several entries.
  const isOneEach = dialect === 'native' && !options.unlisted;
  const all = matches?.records ?? (isOneEach ? counts.total + count : undefined);
  const records =
    all === undefined
      ? countOf(count, 'record')
      : `${formatCount(count)} of ${countOf(all, 'record')}`;
  return count === 1
    ? `${records} names no path or URL, and is left out.`
    : `${records} name no path or URL, and are left out.`;
}
