import { Injectable } from '@nestjs/common';
import { Between, IsNull, Not, Raw, type SelectQueryBuilder } from 'typeorm';
import { findPrepared, insertMany } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import { BYTES_AT_ONCE, bytesOf, limitThatFits, rowSizes } from '../platform/database/row-sizes.js';
import { ALIASES_CHANGED, changedFiles } from './change-names.js';
import { detailNames } from './file-details.js';
import { FileRow, TombstoneRow } from './file.entity.js';

export type FilePlace = Pick<
  FileRow,
  'id' | 'name' | 'root' | 'path' | 'source' | 'sourceKey' | 'renditionOf'
>;

const TEXT_BYTES = bytesOf(
  ...['name', 'source', 'removedAliases', ...detailNames].map((name) => `file.${name}`),
);
/** What loading a file and its aliases takes. Each alias counts 100 bytes beside its text. */
export const FILE_BYTES = `${TEXT_BYTES}
  + (SELECT COALESCE(SUM(100 + ${bytesOf('aliases.path')}), 0) FROM aliases WHERE aliases.file_id = file.id)`;

const idOf = ({ id }: { id: string }): string => id;

/** Fewer than `limit` where their texts are long, so a short result is not the last. */
async function asManyAsFit(query: SelectQueryBuilder<FileRow>, limit: number): Promise<FileRow[]> {
  const sizes = await rowSizes(query.clone().limit(limit), 'file.seq', TEXT_BYTES);
  if (sizes.length === 0) return [];
  // Less than a page of a list, since a job's steps follow each other without a pause.
  return query.limit(limitThatFits(sizes, limit, BYTES_AT_ONCE / 4)).getMany();
}

/**
 * Files, and the tombstones of deleted ones. Change them through `FileWrites`. The lock `file:<id>`
 * covers both, and which aliases and renditions the file has. `source:<key>` keeps new ones from a source.
 */
@Injectable()
export class FilesRepository extends Repository {
  async byId(id: string): Promise<FileRow | null> {
    await this.lock('file', [id]);
    return (await findPrepared(this.manager, FileRow, 'id', id))[0] ?? null;
  }

  async exists(id: string): Promise<boolean> {
    await this.lock('file', [id]);
    return this.table(FileRow).existsBy({ id });
  }

  /** Oldest first. */
  async withAnyOf(field: 'id' | 'sourceKey', values: string[]): Promise<FileRow[]> {
    const files = await this.findLockedBy(field, values, () =>
      findPrepared(this.manager, FileRow, field, values),
    );
    // Sorted here, or the planner might walk the index of `seq`.
    return files.sort((a, b) => a.seq - b.seq);
  }

  async namesOf(ids: string[]): Promise<Pick<FileRow, 'id' | 'name'>[]> {
    await this.lock('file', ids);
    const where = { id: this.anyOf(ids) };
    return this.table(FileRow).find({ select: { id: true, name: true }, where });
  }

  /** By id, how many bytes of text their rows hold. A title counts twice, as a part's label too. */
  async textSizesOf(ids: string[]): Promise<Map<string, number>> {
    const rows = await this.table(FileRow)
      .createQueryBuilder('file')
      .select('file.id', 'id')
      .addSelect(`${TEXT_BYTES} + ${bytesOf('file.title')}`, 'bytes')
      .where({ id: this.anyOf(ids) })
      .getRawMany<{ id: string; bytes: number }>();
    return new Map(rows.map(({ id, bytes }) => [id, bytes]));
  }

  /** Where files are and came from, without their long texts. */
  placesOf(field: 'id' | 'sourceKey', values: string[]): Promise<FilePlace[]> {
    if (values.length === 0) return Promise.resolve([]);
    return this.findLockedBy(field, values, () =>
      this.findPlain(FileRow, {
        select: ['id', 'name', 'root', 'path', 'source', 'sourceKey', 'renditionOf'],
        where: { [field]: this.anyOf(values) },
      }),
    );
  }

  /** In the order given. */
  async withSeqs(seqs: number[]): Promise<FileRow[]> {
    const files = await this.table(FileRow).findBy({ seq: this.anyOf(seqs) });
    const bySeq = new Map(files.map((file) => [file.seq, file]));
    return seqs.flatMap((seq) => bySeq.get(seq) ?? []);
  }

  /** Oldest first, with `seq` above `after` and up to `last`. */
  inPlaceBetween(after: number, last: number, limit: number): Promise<FileRow[]> {
    const query = this.table(FileRow)
      .createQueryBuilder('file')
      .where({ seq: Between(after + 1, last), root: Not(IsNull()) });
    return asManyAsFit(query.orderBy('file.seq'), limit);
  }

  /** Files whose facts or copy have come due, the latest first, so that an upload passes a backlog. */
  due(field: 'factsDue' | 'copyDue', limit: number, maxSize?: number): Promise<FileRow[]> {
    const query = this.table(FileRow)
      .createQueryBuilder('file')
      .where(`file.${field} <= :now`, { now: Date.now() });
    // The sum keeps the planner on the index of due times.
    if (maxSize !== undefined) query.andWhere('file.size + 0 <= :maxSize', { maxSize });
    return asManyAsFit(query.orderBy(`file.${field}`, 'DESC'), limit);
  }

  /** Lets go of the playable copies in a damaged blob, to be made again. Gives their files' ids. */
  async remakeCopies(copyKey: string): Promise<string[]> {
    const files = await this.findLocked('file', idOf, () =>
      this.table(FileRow).find({ select: { id: true }, where: { copyKey } }),
    );
    this.changed(changedFiles(files.map(({ id }) => id)));
    await this.table(FileRow).update(
      { copyKey },
      { copy: null, copyKey: null, copyDue: Date.now() },
    );
    return files.map(({ id }) => id);
  }

  /** Oldest first. It reads only columns that every version has, so it suits an old backup. */
  async usingBlob(
    blobKey: string,
  ): Promise<Pick<FileRow, 'id' | 'seq' | 'source' | 'sha256' | 'name' | 'root' | 'path'>[]> {
    const select = {
      id: true,
      seq: true,
      source: true,
      sha256: true,
      name: true,
      root: true,
      path: true,
    };
    const files = await this.table(FileRow).find({ select, where: { blobKey } });
    return files.sort((a, b) => a.seq - b.seq);
  }

  countUsingBlobs(keys: string[], lastSeq: number): Promise<number> {
    // The sum keeps the planner on the index of blob keys.
    const seq = Raw((column) => `${column} + 0 <= :lastSeq`, { lastSeq });
    return this.table(FileRow).countBy({ blobKey: this.anyOf(keys), seq });
  }

  /** Stored files have no root. */
  countByRoot(): Promise<{ root: string | null; files: number }[]> {
    return this.table(FileRow)
      .createQueryBuilder('file')
      .select('file.root', 'root')
      .addSelect('COUNT(*)', 'files')
      .groupBy('file.root')
      .getRawMany();
  }

  hasInPlace(root: string): Promise<boolean> {
    return this.table(FileRow).existsBy({ blobKey: IsNull(), root });
  }

  /** Of the files with `seq` above `after` and up to `last`. */
  async totalsBetween(
    after: number,
    last: number,
  ): Promise<{ files: number; bytesInPlace: number }> {
    const totals = await this.table(FileRow)
      .createQueryBuilder('file')
      .select('COUNT(*)', 'files')
      .addSelect('SUM(CASE WHEN file.blobKey IS NULL THEN file.size END)', 'bytes')
      .where({ seq: Between(after + 1, last) })
      .getRawOne<{ files: number; bytes: number | null }>();
    return { files: totals?.files ?? 0, bytesInPlace: totals?.bytes ?? 0 };
  }

  lastSeq(): Promise<number> {
    return this.lastSeqOf(FileRow);
  }

  /** The last `seq`, once every file below it that is being added has been committed. */
  settledSeq(): Promise<number> {
    return this.settledSeqOf(FileRow);
  }

  /** Gives each file its place in the order. */
  async append(files: FileRow[]): Promise<void> {
    if (files.length === 0) return;
    await this.lock(
      'source',
      files.flatMap(({ sourceKey }) => sourceKey ?? []),
    );
    await this.lock('file', files.map(idOf));
    const seqs = await this.newSeqsOf(FileRow, files.length);
    files.forEach((file, index) => (file.seq = seqs[index] ?? 0));
    this.changed(changedFiles(files.map(({ id }) => id)));
    await insertMany(this.manager, FileRow, files);
  }

  /** Sets the fields that are not `undefined`. */
  async update(id: string, changes: Partial<FileRow>): Promise<void> {
    if (changes.sourceKey) await this.lock('source', [changes.sourceKey]);
    await this.lock('file', [id]);
    this.changed(changedFiles([id]));
    await this.table(FileRow).update({ id }, changes);
  }

  async updateRenditionsOf(id: string, changes: Partial<FileRow>): Promise<void> {
    const where = { renditionOf: id };
    const renditions = await this.findLocked('file', idOf, () =>
      this.table(FileRow).find({ select: { id: true }, where }),
    );
    if (renditions.length === 0) return;
    this.changed(changedFiles(renditions.map((rendition) => rendition.id)));
    await this.table(FileRow).update(where, changes);
  }

  /** Does nothing if the file has since been given other bytes or another place. */
  async updateInPlace(
    { id, sha256, root, path }: FileRow,
    changes: Partial<FileRow>,
  ): Promise<void> {
    if (root === null || path === null) return;
    await this.lock('file', [id]);
    this.changed(changedFiles([id]));
    await this.table(FileRow).update({ id, sha256, root, path }, changes);
  }

  createdBy(ingestId: string, limit: number): Promise<FileRow[]> {
    return this.findLocked('file', idOf, () =>
      asManyAsFit(this.table(FileRow).createQueryBuilder('file').where({ ingestId }), limit),
    );
  }

  renditionsOf(ids: string[]): Promise<FileRow[]> {
    return this.findLocked('file', idOf, () =>
      this.table(FileRow).findBy({ renditionOf: this.anyOf(ids) }),
    );
  }

  /** Their aliases go too. A file's renditions must be among them. */
  async delete(ids: string[]): Promise<void> {
    await this.lock('file', ids);
    this.changed([...changedFiles(ids), ALIASES_CHANGED]);
    await this.table(FileRow).delete({ id: this.anyOf(ids) });
  }

  saveTombstones(tombstones: TombstoneRow[]): Promise<void> {
    return insertMany(this.manager, TombstoneRow, tombstones, { overwrite: true });
  }

  tombstonesWithAnyOf(field: 'id' | 'sourceKey', values: string[]): Promise<TombstoneRow[]> {
    return this.findLockedBy(field, values, () =>
      findPrepared(this.manager, TombstoneRow, field, values),
    );
  }

  async renameTombstone(id: string, newId: string): Promise<void> {
    await this.table(TombstoneRow).update({ id }, { id: newId });
  }

  async deleteTombstones(ids: string[]): Promise<void> {
    if (ids.length > 0) await this.table(TombstoneRow).delete({ id: this.anyOf(ids) });
  }

  private async findLockedBy<Row extends { id: string }>(
    field: 'id' | 'sourceKey',
    values: string[],
    find: () => Promise<Row[]>,
  ): Promise<Row[]> {
    await this.lock(field === 'id' ? 'file' : 'source', values);
    return this.findLocked('file', idOf, find);
  }
}
