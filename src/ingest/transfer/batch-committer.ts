import { Injectable } from '@nestjs/common';
import { Database } from '../../platform/database/database.js';
import { BatchRow } from '../ingest.entity.js';
import type { Session } from '../../platform/database/session.js';
import { Blobs } from '../../files/blobs/blobs.js';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { inLaterSecond } from '../../files/change-time.js';
import { FileLookup } from '../../files/file-lookup.js';
import { Log } from '../../platform/logging/log.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { expectedBytes } from '../entry-bounds.js';
import { countWarning, Ingests, saveIngest, type Ingest } from '../ingest-state.js';
import { ClaimLost } from '../jobs/claims.js';
import { UNKNOWN_SIZE } from './guess.js';
import { outcomeOf, Registration, type Outcome } from './registration.js';
import type { Transferred } from './task.js';

export interface Delivery {
  ingest: Ingest;
  batch: BatchRow;
  items: Transferred[];
  bytesMoving: number;
  /** No other entry of the batch is left. */
  isLast: boolean;
}

/** Errors that say nothing about an entry. The batch waits, and is tried again. */
export const isOutage = (error: unknown): boolean =>
  isProblem(error, 'database_unavailable', 'storage_unavailable', 'busy');

/** Commits files and their entries' outcomes together, if the batch's claim still stands. */
@Injectable()
export class BatchCommitter {
  constructor(
    private readonly database: Database,
    private readonly blobs: Blobs,
    private readonly looseKeys: LooseKeys,
    private readonly lookup: FileLookup,
    private readonly log: Log,
  ) {}

  /** Releases the items' keys whatever happens. Gives the ordinals to be transferred again. */
  async commit(delivery: Delivery): Promise<number[]> {
    const { items } = delivery;
    let outcomes: Outcome[] | Problem;
    try {
      outcomes = await this.register(delivery);
    } catch (error) {
      if (error instanceof ClaimLost || isOutage(error)) throw error;
      outcomes = this.asEntryProblem(error);
    } finally {
      await this.looseKeys.release(items.flatMap(({ keys }) => keys));
    }
    if (isProblem(outcomes)) {
      // Giving up the bytes has made room to say so, if a full disk was the cause.
      const problem = outcomes;
      const failures = items.map((item) => outcomeOf(item, 'failed', problem));
      await this.database.write(async (tx) =>
        record(tx, await claimed(tx, delivery), delivery, failures),
      );
      return [];
    }
    return outcomes.filter(({ status }) => status === 'pending').map(({ item }) => item.ordinal);
  }

  asEntryProblem(error: unknown): Problem {
    if (isProblem(error)) return error;
    this.log.error('an entry failed unexpectedly', { error });
    return new Problem('internal_error', "Something went wrong. The service's log has the cause.");
  }

  private register(delivery: Delivery): Promise<Outcome[]> {
    const { items, ingest } = delivery;
    const written = items
      .flatMap(({ attempt, renditions }) => [attempt, ...renditions])
      .flatMap((attempt) => (attempt.kind === 'seen' && attempt.sourceInfo.content?.blob) || []);
    const commit = (): Promise<Outcome[]> =>
      this.blobs.commit(written, async (tx, adopt) => {
        const current = await claimed(tx, delivery);
        const outcomes = await Registration.run(tx, adopt, items, ingest.options);
        await record(tx, current, delivery, outcomes);
        return outcomes;
      });
    return this.lookup.invalidateAfter(inLaterSecond(commit));
  }
}

const THIS_BATCH = 'WHERE ingest = ? AND repeats = ? AND first_ordinal = ? AND claim = ?';

function keyOf({ ingest, repeats, firstOrdinal, claim }: BatchRow): unknown[] {
  return [ingest, repeats, firstOrdinal, claim];
}

async function claimed(tx: Session, { batch }: Delivery): Promise<Ingest> {
  const stands = await tx.first(BatchRow, THIS_BATCH, keyOf(batch));
  const ingest = stands && (await tx.first(Ingests, 'WHERE seq = ?', [batch.ingest]));
  if (!ingest) throw new ClaimLost();
  return ingest;
}

async function record(
  tx: Session,
  ingest: Ingest,
  { batch, bytesMoving, isLast }: Delivery,
  outcomes: Outcome[],
): Promise<void> {
  const settled = outcomes.filter(({ status }) => status !== 'pending');
  await saveOutcomes(tx, ingest.seq, settled);
  for (const outcome of settled) count(ingest, outcome);
  if (isLast && settled.length === outcomes.length) {
    await tx.run(`DELETE FROM batches ${THIS_BATCH}`, keyOf(batch));
  } else {
    await tx.update(BatchRow, { bytesMoving }, THIS_BATCH, keyOf(batch));
  }
  await saveIngest(tx, ingest);
}

/** One statement, since on PostgreSQL each is a round trip under the write lock. */
async function saveOutcomes(tx: Session, ingest: number, outcomes: Outcome[]): Promise<void> {
  if (outcomes.length === 0) return;
  const values = outcomes.flatMap(({ item, status, fileId, error, warnings }) => [
    item.ordinal,
    status,
    fileId,
    error && JSON.stringify(error),
    warnings.length > 0 ? JSON.stringify(warnings) : null,
  ]);
  const rows = outcomes.map(() => '(CAST(? AS INTEGER), ?, ?, ?, ?)').join(', ');
  const ordinals = outcomes.map(({ item }) => item.ordinal);
  await tx.run(
    `UPDATE entries SET status = column2, file_id = column3, error = column4, warnings = column5
     FROM (VALUES ${rows}) AS outcome WHERE ingest = ? AND ordinal IN ? AND ordinal = column1`,
    [...values, ingest, ordinals],
  );
}

function count({ progress }: Ingest, { item, status, warnings, plans }: Outcome): void {
  const { counts, bytes, space } = progress;
  counts.pending -= 1;
  counts[status] += 1;
  // The true size takes the place of the declared one, and an entry without a file has none.
  const size = Math.max(0, plans[0]?.file.size ?? 0);
  bytes.total += size - expectedBytes(item.entry);
  if (!space) bytes.done += size;
  for (const { code } of warnings) countWarning(progress.warnings, code, item.entry.line);
  for (const { file, needsSpace } of plans) {
    if (!space || !needsSpace) continue;
    if (file.size === UNKNOWN_SIZE) space.unknownSizes += 1;
    else space.needed += file.size;
  }
}
