import type { EntryWarning } from '../ingest-status.js';
import type { EntryRow } from '../ingest.entity.js';
import type { Task } from './task.js';
import type { EntryWork } from './work.js';

// A retry takes up a registered entry only for the resized copies that it lacks. Its own source is
// not read again, so nothing that was done to its file since can be overruled.

/** Version 0.1.0 named the copy only in the warning's text. */
export const saysIsMissing = ({ code, source, detail }: EntryWarning, { entry }: Task): boolean =>
  code === 'rendition_missing' &&
  (source === undefined ? detail.includes(entry.source) : source === entry.source);

/** Adds to an entry's work what its last try left. */
export function withFormerOutcome(row: EntryRow, work: EntryWork): EntryWork {
  const { statusBefore: status, fileId, aliases, warnings } = row;
  if (warnings === null) return work;
  if (status === null || fileId === null) return { ...work, formerWarnings: warnings };
  return {
    ...work,
    formerWarnings: warnings,
    registered: { kind: 'registered', status, fileId, aliases },
    renditions: work.renditions.filter((task) => warnings.some((one) => saysIsMissing(one, task))),
  };
}
