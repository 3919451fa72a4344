import type { Note } from '../../platform/errors/note.js';
import type { Problem } from '../../platform/errors/problem.js';
import type { EntryStatus, EntryWarning } from '../ingest-status.js';
import type { FilePlan } from './plan.js';
import { noteOf, type Registered, type Transferred } from './task.js';

export interface Outcome {
  item: Transferred;
  /** `pending` means that the entry must be transferred again. */
  status: EntryStatus;
  fileId: string | null;
  error: Note | null;
  warnings: EntryWarning[];
  /** The first few that the entry's own file has from it. */
  aliases: string[];
  /** The entry's own file comes first, unless it was registered before. Then come its renditions. */
  plans: FilePlan[];
}

export function outcomeOf(item: Transferred, status: EntryStatus, problem?: Problem): Outcome {
  const error = problem ? noteOf(problem) : null;
  return { item, status, fileId: null, error, warnings: [], aliases: [], plans: [] };
}

export function formerOutcome(item: Transferred, { status, fileId, aliases }: Registered): Outcome {
  const warnings = [...item.formerWarnings];
  return { ...outcomeOf(item, status), fileId, warnings, aliases: aliases ?? [] };
}
