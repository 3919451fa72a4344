import type { IngestRecords } from '../../ingest/ingest-records.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import { Findings } from '../../ingest/move/findings.js';
import {
  judgeMove,
  type MoveOutcome,
  type Step,
  type StepCode,
} from '../../ingest/move/verdict.js';
import { everyItem } from '../../platform/api/paging.js';
import { isSite } from './site-folders.js';

/** A page looks at no more. Failures beyond them still count, without their causes. */
const ENTRIES_SEEN = 2000;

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
  const status = ingest.counts.total > ENTRIES_SEEN ? 'failed' : undefined;
  let seen = 0;
  for await (const entry of everyItem((paging) =>
    records.entries(ingest.id, { ...paging, status }),
  )) {
    findings.add(entry);
    if (++seen === ENTRIES_SEEN) break;
  }
  const outcome = judgeMove({ ingest, findings, logs: null });
  if (isSite(ingest)) return outcome;
  const general = (steps: Step[]): Step[] => steps.filter(({ code }) => GENERAL.includes(code));
  return { ...outcome, todo: general(outcome.todo), notes: general(outcome.notes) };
}
