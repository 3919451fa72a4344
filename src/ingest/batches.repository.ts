import { Injectable } from '@nestjs/common';
import { insertMany, selectPrepared } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import { BATCH_ENTRIES, BatchRow, IngestRow, type BatchKey } from './ingest.entity.js';

const MOST_COUNTED = 10_000;

const keyOf = ({ ingest, repeats, firstOrdinal }: BatchKey): BatchKey => ({
  ingest,
  repeats,
  firstOrdinal,
});

/** The batches that wait or run. `ingest` in a parameter is an ingest's `seq`. */
@Injectable()
export class BatchesRepository extends Repository {
  async byKey({ ingest, repeats, firstOrdinal }: BatchKey): Promise<BatchRow | null> {
    const where = 'WHERE ingest = ? AND repeats = ? AND first_ordinal = ?';
    const values = [ingest, repeats, firstOrdinal];
    return (await selectPrepared(this.manager, BatchRow, where, values))[0] ?? null;
  }

  first(ingest: number, repeats: boolean, limit: number): Promise<BatchRow[]> {
    const clauses = 'WHERE ingest = ? AND repeats = ? ORDER BY first_ordinal LIMIT ?';
    return selectPrepared(this.manager, BatchRow, clauses, [ingest, repeats, limit]);
  }

  /** Exact up to `MOST_COUNTED`. Past that it is worked out from the entries that are pending. */
  async count(): Promise<number> {
    const [{ counted }] = await this.manager.query<[{ counted: number }]>(
      `SELECT COUNT(*) AS counted FROM (SELECT 1 FROM batches LIMIT ${MOST_COUNTED}) AS few`,
    );
    if (counted < MOST_COUNTED) return counted;
    const running = await this.findPlain(IngestRow, {
      select: ['progress'],
      where: { status: 'running' },
    });
    const left = running.map(({ progress }) => Math.ceil(progress.counts.pending / BATCH_ENTRIES));
    return Math.max(
      counted,
      left.reduce((sum, count) => sum + count, 0),
    );
  }

  insert(batches: BatchRow[]): Promise<void> {
    return insertMany(this.manager, BatchRow, batches);
  }

  async saveBytesMoving(key: BatchKey, bytesMoving: number): Promise<void> {
    await this.table(BatchRow).update(keyOf(key), { bytesMoving });
  }

  async delete(key: BatchKey): Promise<void> {
    await this.table(BatchRow).delete(keyOf(key));
  }

  async deleteAll(ingest: number): Promise<void> {
    await this.table(BatchRow).delete({ ingest });
  }
}
