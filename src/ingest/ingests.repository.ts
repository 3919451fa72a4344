import { Injectable } from '@nestjs/common';
import { In, IsNull, LessThan, Not, Raw } from 'typeorm';
import { findPrepared } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import { bytesOf, rowSizes, type RowSize } from '../platform/database/row-sizes.js';
import type { IngestStatus } from './ingest-status.js';
import { IngestRow, type Progress } from './ingest.entity.js';

const unfinished = { status: In<IngestStatus>(['queued', 'running']) };

/** Worded as in the index `batches_moving`, which leaves out the batches that wait. */
const BYTES_MOVING = `(SELECT SUM(bytes_moving) FROM batches
  WHERE batches.ingest = :seq AND bytes_moving > 0)`;

@Injectable()
export class IngestsRepository extends Repository {
  async byId(id: string): Promise<IngestRow | null> {
    const find = (): Promise<IngestRow[]> => findPrepared(this.manager, IngestRow, 'id', id);
    return (await this.findLocked('ingest', ({ seq }) => seq, find))[0] ?? null;
  }

  async bySeq(seq: number): Promise<IngestRow | null> {
    await this.lock('ingest', [seq]);
    return (await findPrepared(this.manager, IngestRow, 'seq', seq))[0] ?? null;
  }

  /** Newest first. */
  page(beforeSeq: number, limit: number): Promise<IngestRow[]> {
    const where = { seq: LessThan(beforeSeq) };
    return this.table(IngestRow).find({ where, order: { seq: 'DESC' }, take: limit });
  }

  /** The sizes of what `page` gives. */
  sizes(beforeSeq: number, limit: number): Promise<RowSize[]> {
    const query = this.table(IngestRow)
      .createQueryBuilder('one')
      .where({ seq: LessThan(beforeSeq) })
      .orderBy('one.seq', 'DESC')
      .limit(limit);
    return rowSizes(query, 'one.seq', bytesOf('one.options', 'one.report', 'one.progress'));
  }

  oldestUnfinished(limit: number): Promise<IngestRow[]> {
    return this.table(IngestRow).find({ where: unfinished, order: { seq: 'ASC' }, take: limit });
  }

  countUnfinished(): Promise<number> {
    return this.table(IngestRow).countBy(unfinished);
  }

  /** A dry run that still keeps its manifest has a time of its own. */
  async idsFinishedBefore(time: number, timeIfKept: number): Promise<string[]> {
    const isDryRun = Raw((column) => `${column} LIKE '%"dryRun":true%'`);
    const rows = await this.table(IngestRow).find({
      select: { id: true },
      where: [
        { finishedAt: LessThan(time) },
        { finishedAt: LessThan(timeIfKept), keptKey: Not(IsNull()), options: isDryRun },
      ],
    });
    return rows.map(({ id }) => id);
  }

  /** Read together, or bytes that land in between would be counted twice or not at all. */
  async progressOf(seq: number): Promise<{ progress: Progress; bytesMoving: number } | null> {
    const row = await this.table(IngestRow)
      .createQueryBuilder('one')
      .select('one.progress', 'progress')
      .addSelect(BYTES_MOVING, 'moving')
      .where('one.seq = :seq', { seq })
      .getRawOne<{ progress: string; moving: number | null }>();
    if (!row) return null;
    return { progress: JSON.parse(row.progress) as Progress, bytesMoving: row.moving ?? 0 };
  }

  async insert(fields: Omit<IngestRow, 'seq'>): Promise<IngestRow> {
    const ingest = { ...fields, seq: await this.newSeqOf(IngestRow) };
    await this.table(IngestRow).insert(ingest);
    return ingest;
  }

  async save(ingest: IngestRow): Promise<void> {
    const { seq, status, spoolKey, keptKey, report, progress, finishedAt } = ingest;
    const changes = { status, spoolKey, keptKey, report, progress, finishedAt };
    await this.table(IngestRow).update({ seq }, changes);
  }

  async setId(seq: number, id: string): Promise<void> {
    await this.table(IngestRow).update({ seq }, { id });
  }

  async delete(seq: number): Promise<void> {
    await this.table(IngestRow).delete({ seq });
  }
}
