import type { EntryFilter, IngestRecords } from '../../ingest/ingest-records.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import { Findings } from '../../ingest/move/findings.js';
import type { Step, StepCode } from '../../ingest/move/steps.js';
import { judgeMove, type MoveOutcome } from '../../ingest/move/verdict.js';
import { BYTES_PER_LIST } from '../requests/paging.js';
import { isSite } from './site-folders.js';

/** A page looks at no more. Failures beyond them still count, without their causes. */
const ENTRIES_SEEN = 2000;
/** No index finds the entries that have warnings, so in a longer ingest only their counts show. */
const ENTRIES_SEARCHED = 20_000;

/** These say nothing about an old server, so they suit any manifest. */
const GENERAL: StepCode[] = [
  'hosts',
  'more_pages',
  'without_alias',
  'private',
  'scripts',
  'deleted',
];

/** What an ingest that has ended leaves to do. */
export async function outcomeOf(records: IngestRecords, ingest: IngestView): Promise<MoveOutcome> {
  const findings = new Findings();
  const filters: Partial<EntryFilter>[] = [{ status: 'failed' }];
  if (ingest.counts.total <= ENTRIES_SEARCHED) filters.push({ group: 'warned' });
  for (const filter of filters) {
    const page = { ...filter, limit: ENTRIES_SEEN, maxBytes: BYTES_PER_LIST };
    for (const entry of (await records.entries(ingest.id, page)).items) findings.add(entry);
  }
  const outcome = judgeMove({ ingest, findings, logs: null });
  if (isSite(ingest)) return outcome;
  const general = (steps: Step[]): Step[] => steps.filter(({ code }) => GENERAL.includes(code));
  return { ...outcome, todo: general(outcome.todo), notes: general(outcome.notes) };
}
