import {
  BatchRow,
  EntryRow,
  IngestRow,
  type EntryStatus,
  type IngestStatus,
} from './ingest.entity.js';
import type { Session } from '../platform/database/session.js';
import type { EntityClass } from '../platform/database/table-map.js';
import type { IngestOptions } from './ingest-options.js';
import type { ManifestEntry, ManifestSummary, Tally } from './manifest.js';

export const READ_JOB = 'ingest-read';
export const TRANSFER_JOB = 'ingest-transfer';
export const BATCH_ENTRIES = 200;

/** What reading the manifest found. */
export type Report = Pick<ManifestSummary, 'dialect' | 'repairs' | 'warnings' | 'error'>;

/** Kept in step with the entries by the transactions that change them, so nobody counts rows. */
export interface Progress {
  counts: Record<'total' | EntryStatus, number>;
  bytes: { total: number; done: number };
  /** Raised while registering; the report has the reader's. */
  warnings: Tally[];
  retries: number;
  /** Only for a dry run. */
  space?: { needed: number; free: number | null; unknownSizes: number };
}

export interface Ingest extends IngestRow {
  options: IngestOptions;
  report: Report;
  progress: Progress;
}

export interface Entry extends EntryRow {
  declared: ManifestEntry;
}

export const Ingests = IngestRow as EntityClass<Ingest>;
export const Entries = EntryRow as EntityClass<Entry>;

export const isFinished = ({ status }: { status: IngestStatus }): boolean =>
  status !== 'queued' && status !== 'running';

export function countWarning(tallies: Tally[], kind: string, line: number): void {
  const tally = tallies.find((known) => known.kind === kind);
  if (!tally) tallies.push({ kind, count: 1, firstLine: line });
  else Object.assign(tally, { count: tally.count + 1, firstLine: Math.min(tally.firstLine, line) });
}

/** Makes work of pending entries, which must be in order. */
export async function addBatches(
  tx: Session,
  ingest: number,
  entries: Pick<Entry, 'ordinal' | 'identity'>[],
): Promise<void> {
  const batches: BatchRow[] = [];
  for (const repeats of [false, true]) {
    const ordinals = entries
      .filter(({ identity }) => (identity === null) === repeats)
      .map(({ ordinal }) => ordinal);
    for (let start = 0; start < ordinals.length; start += BATCH_ENTRIES) {
      const run = ordinals.slice(start, start + BATCH_ENTRIES);
      const range = { firstOrdinal: Math.min(...run), lastOrdinal: Math.max(...run) };
      batches.push({ ingest, repeats, ...range, owner: null, claim: null, bytesMoving: 0 });
    }
  }
  await tx.insert(BatchRow, batches);
}

/** Saves an ingest, and ends it if the manifest is read and no batch is left. */
export async function saveIngest(tx: Session, ingest: Ingest): Promise<void> {
  const anyBatch = 'SELECT 1 FROM batches WHERE ingest = ? LIMIT 1';
  if (!isFinished(ingest) && !ingest.spoolKey && !(await tx.value(anyBatch, [ingest.seq]))) {
    const hasFailures = ingest.progress.counts.failed > 0;
    ingest.status = ingest.report.error ? 'failed' : hasFailures ? 'partial' : 'completed';
    ingest.finishedAt = Date.now();
  }
  const { status, spoolKey, owner, claim, report, progress, finishedAt } = ingest;
  const changes = { status, spoolKey, owner, claim, report, progress, finishedAt };
  await tx.update(Ingests, changes, 'WHERE seq = ?', [ingest.seq]);
}
