import { Injectable } from '@nestjs/common';
import { Between, In, IsNull, LessThan, MoreThan, Not, Raw, type FindOptionsWhere } from 'typeorm';
import { indexKey } from '../platform/database/keys.js';
import { findPrepared, insertMany } from '../platform/database/prepared.js';
import { MAX_INTEGER, Repository } from '../platform/database/repository.js';
import { bytesOf, limitThatFits, rowSizes, type RowSize } from '../platform/database/row-sizes.js';
import { registeredStatuses, type EntryStatus, type IngestStatus } from './ingest-status.js';
import {
  BatchRow,
  EntryPathRow,
  EntryRow,
  IngestRow,
  type BatchKey,
  type Progress,
} from './ingest.entity.js';

export type EntryOutcome = Pick<
  EntryRow,
  'ordinal' | 'status' | 'fileId' | 'error' | 'warnings' | 'aliases'
>;

/** The entries that a filter can name besides those of one status. */
const GROUPS = {
  /** Registered without some of its resized copies. */
  lackingCopies: {
    status: In<EntryStatus>([...registeredStatuses]),
    warnings: Raw((column) => `${column} LIKE '%"code":"rendition_missing"%'`),
  },
  warned: { status: Not<EntryStatus>('failed'), warnings: Not(IsNull()) },
};

export type EntryGroup = keyof typeof GROUPS;

interface EntryPage {
  status?: EntryStatus;
  group?: EntryGroup;
  after: number;
  limit: number;
}

const unfinished = { status: In<IngestStatus>(['queued', 'running']) };

const whereOf = (
  ingest: number,
  { status, group, after }: EntryPage,
): FindOptionsWhere<EntryRow> => ({
  ingest,
  ordinal: MoreThan(Math.min(after, MAX_INTEGER)),
  ...(group && GROUPS[group]),
  ...(status && { status }),
});

const keyOf = ({ ingest, repeats, firstOrdinal }: BatchKey): BatchKey => ({
  ingest,
  repeats,
  firstOrdinal,
});

/** Ingests, their entries and their batches. `ingest` in a parameter is an ingest's `seq`. */
@Injectable()
export class IngestsRepository extends Repository {
  async byId(id: string): Promise<IngestRow | null> {
    return (await findPrepared(this.manager, IngestRow, 'id', id))[0] ?? null;
  }

  async bySeq(seq: number): Promise<IngestRow | null> {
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
      .addSelect('(SELECT SUM(bytes_moving) FROM batches WHERE batches.ingest = :seq)', 'moving')
      .where('one.seq = :seq', { seq })
      .getRawOne<{ progress: string; moving: number | null }>();
    if (!row) return null;
    return { progress: JSON.parse(row.progress) as Progress, bytesMoving: row.moving ?? 0 };
  }

  async insert(fields: Omit<IngestRow, 'seq'>): Promise<IngestRow> {
    const ingest = { ...fields, seq: (await this.lastSeqOf(IngestRow)) + 1 };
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

  entryPage(ingest: number, page: EntryPage): Promise<EntryRow[]> {
    return this.findPlain(EntryRow, {
      where: whereOf(ingest, page),
      order: 'ordinal',
      take: page.limit,
    });
  }

  entrySizes(ingest: number, page: EntryPage): Promise<RowSize[]> {
    const bytes = bytesOf('entry.declared', 'entry.error', 'entry.warnings', 'entry.aliases');
    const query = this.table(EntryRow).createQueryBuilder('entry').where(whereOf(ingest, page));
    return rowSizes(query.orderBy('entry.ordinal').limit(page.limit), 'entry.ordinal', bytes);
  }

  /** Leaves out what was declared, which can be large. */
  pendingPage(
    ingest: number,
    after: number,
    limit: number,
  ): Promise<Pick<EntryRow, 'ordinal' | 'identity'>[]> {
    return this.table(EntryRow).find({
      select: { ingest: true, ordinal: true, identity: true },
      where: { ingest, status: 'pending', ordinal: MoreThan(after) },
      order: { ordinal: 'ASC' },
      take: limit,
    });
  }

  pendingEntriesOf({ ingest, repeats, firstOrdinal, lastOrdinal }: BatchRow): Promise<EntryRow[]> {
    const ordinal = Between(firstOrdinal, lastOrdinal);
    return this.findPlain(EntryRow, {
      where: { ingest, status: 'pending', ordinal, identity: repeats ? IsNull() : Not(IsNull()) },
      order: 'ordinal',
    });
  }

  entryWithIdentity(ingest: number, identity: string): Promise<EntryRow | null> {
    return this.table(EntryRow).findOneBy({ ingest, identity });
  }

  entriesWithIdentities(
    ingest: number,
    identities: string[],
  ): Promise<Pick<EntryRow, 'identity' | 'fileId'>[]> {
    const where = { ingest, identity: this.anyOf(identities) };
    return this.table(EntryRow).find({ select: { identity: true, fileId: true }, where });
  }

  /** The id of the copy that stands in for a lost file with one of these identities, if any does. */
  async standInFor(ingest: number, identities: string[]): Promise<string | null> {
    const entries = await this.table(EntryRow).findBy({ ingest, identity: this.anyOf(identities) });
    return entries.find(({ status, fileId }) => status === 'failed' && fileId)?.fileId ?? null;
  }

  /** Those of `identities` that an entry of the ingest has. */
  async knownIdentities(ingest: number, identities: string[]): Promise<Set<string | null>> {
    const where = { ingest, identity: this.anyOf(identities) };
    const rows = await this.table(EntryRow).find({ select: { identity: true }, where });
    return new Set(rows.map(({ identity }) => identity));
  }

  insertEntries(entries: EntryRow[]): Promise<void> {
    return insertMany(this.manager, EntryRow, entries);
  }

  /** One statement, since on PostgreSQL each is a round trip under the write lock. */
  async saveOutcomes(ingest: number, outcomes: EntryOutcome[]): Promise<void> {
    if (outcomes.length === 0) return;
    const values: unknown[] = [];
    const bind = (value: unknown): string =>
      this.manager.dataSource.driver.createParameter('', values.push(value) - 1);
    const json = (value: object | null): string => bind(value && JSON.stringify(value));
    const rows = outcomes.map(
      ({ ordinal, status, fileId, error, warnings, aliases }) =>
        `(CAST(${bind(ordinal)} AS INTEGER), ${bind(status)}, ${bind(fileId)}, ${json(error)}, ${json(warnings)}, ${json(aliases)})`,
    );
    const ordinals = outcomes.map(({ ordinal }) => ordinal);
    await this.manager.query(
      `UPDATE entries SET status = column2, file_id = column3, error = column4, warnings = column5,
         aliases = column6, status_before = NULL
       FROM (VALUES ${rows.join()}) AS outcome
       WHERE ingest = ${bind(ingest)} AND ordinal IN (${ordinals.map(bind).join()}) AND ordinal = column1`,
      values,
    );
  }

  /** Makes the failed entries above `after` and up to `last` pending. `bytes` is what they declare. */
  async reopenFailedEntries(
    ingest: number,
    after: number,
    last: number,
  ): Promise<{ count: number; bytes: number }> {
    const failed = { ingest, status: 'failed' as const, ordinal: Between(after + 1, last) };
    const bytes = (await this.table(EntryRow).sum('declaredSize', failed)) ?? 0;
    const { affected } = await this.table(EntryRow).update(failed, {
      status: 'pending',
      error: null,
    });
    return { count: affected ?? 0, bytes };
  }

  /** Makes pending those of one status, in the same range, that lack copies. Gives their number. */
  async reopenForCopies(
    ingest: number,
    status: EntryStatus,
    after: number,
    last: number,
  ): Promise<number> {
    const { affected } = await this.table(EntryRow).update(
      { ...GROUPS.lackingCopies, ingest, status, ordinal: Between(after + 1, last) },
      { status: 'pending', statusBefore: status },
    );
    return affected ?? 0;
  }

  /** Gives whether there were any. */
  async deleteFirstEntries(ingest: number, count: number): Promise<boolean> {
    const sizes = await this.entrySizes(ingest, { after: 0, limit: count });
    const last = sizes.slice(0, limitThatFits(sizes, count)).at(-1);
    if (!last) return false;
    await this.table(EntryRow).delete({ ingest, ordinal: LessThan(last.position + 1) });
    return true;
  }

  savePaths(ingest: number, paths: string[]): Promise<void> {
    const rows = [...new Set(paths.map(indexKey))].map((path) => ({ ingest, path }));
    return insertMany(this.manager, EntryPathRow, rows, { overwrite: true });
  }

  /** Those of `paths` that no entry of the ingest stands for. */
  async newPaths(ingest: number, paths: string[]): Promise<string[]> {
    const rows = await this.table(EntryPathRow).findBy({
      ingest,
      path: this.anyOf(paths.map(indexKey)),
    });
    const known = new Set(rows.map(({ path }) => path));
    return [...new Set(paths)].filter((path) => !known.has(indexKey(path)));
  }

  /** Gives whether there were any. */
  async deleteSomePaths(ingest: number, count: number): Promise<boolean> {
    const rows = await this.table(EntryPathRow).find({ where: { ingest }, take: count });
    if (rows.length === 0) return false;
    await this.table(EntryPathRow).delete({
      ingest,
      path: this.anyOf(rows.map(({ path }) => path)),
    });
    return true;
  }

  batch(key: BatchKey): Promise<BatchRow | null> {
    return this.table(BatchRow).findOneBy(keyOf(key));
  }

  firstBatches(ingest: number, repeats: boolean, limit: number): Promise<BatchRow[]> {
    const where = { ingest, repeats };
    return this.table(BatchRow).find({ where, order: { firstOrdinal: 'ASC' }, take: limit });
  }

  countBatches(): Promise<number> {
    return this.table(BatchRow).count();
  }

  async insertBatches(batches: BatchRow[]): Promise<void> {
    if (batches.length > 0) await this.table(BatchRow).insert(batches);
  }

  async saveBytesMoving(key: BatchKey, bytesMoving: number): Promise<void> {
    await this.table(BatchRow).update(keyOf(key), { bytesMoving });
  }

  async deleteBatch(key: BatchKey): Promise<void> {
    await this.table(BatchRow).delete(keyOf(key));
  }

  async deleteBatches(ingest: number): Promise<void> {
    await this.table(BatchRow).delete({ ingest });
  }
}
