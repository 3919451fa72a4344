import { Injectable } from '@nestjs/common';
import { Repository } from '../platform/database/repository.js';
import { BatchRow, type BatchKey } from './ingest.entity.js';

const keyOf = ({ ingest, repeats, firstOrdinal }: BatchKey): BatchKey => ({
  ingest,
  repeats,
  firstOrdinal,
});

/** The batches that wait or run. `ingest` in a parameter is an ingest's `seq`. */
@Injectable()
export class BatchesRepository extends Repository {
  byKey(key: BatchKey): Promise<BatchRow | null> {
    return this.table(BatchRow).findOneBy(keyOf(key));
  }

  first(ingest: number, repeats: boolean, limit: number): Promise<BatchRow[]> {
    const where = { ingest, repeats };
    return this.table(BatchRow).find({ where, order: { firstOrdinal: 'ASC' }, take: limit });
  }

  count(): Promise<number> {
    return this.table(BatchRow).count();
  }

  async insert(batches: BatchRow[]): Promise<void> {
    if (batches.length > 0) await this.table(BatchRow).insert(batches);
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
