import { Injectable } from '@nestjs/common';
import { LessThanOrEqual, MoreThan, Raw, type FindOperator } from 'typeorm';
import { insertMany } from '../platform/database/prepared.js';
import { MAX_INTEGER, Repository } from '../platform/database/repository.js';
import {
  AddedFileRow,
  CollectionFileRow,
  DiscardedVersionRow,
  PartFileRow,
  PartRow,
  type Moment,
} from './collection.entity.js';

/** SQLite blocks the thread that serves, so a scan reads this many rows and then gives way. */
const ROWS_AT_ONCE = 4096;

/** Artwork is shared, so only its recording shows an episode. An unlisted file has no role. */
const SHOWS_EPISODE = `(role IS NULL OR role = 'enclosure' OR (role = 'alternate' AND NOT EXISTS (
  SELECT 1 FROM part_files AS other
  WHERE other.version = one.version AND other.part = one.number AND other.role = 'enclosure')))`;

const WAS_HELD = `NOT EXISTS (SELECT 1 FROM added_files AS added
  WHERE added.collection = :collection AND added.file_id = files.id AND added.revision > :revision)`;

/** Keeps the planner on the index of file ids, and off the many rows of one version. */
export const unindexed = (version: number): FindOperator<number> =>
  Raw((column) => `${column} + 0 = :version`, { version }) as FindOperator<number>;

export type PartPosition = Pick<PartRow, 'number' | 'position'>;

/** The files and parts of each version of a collection. Change them through `Contents`. */
@Injectable()
export class ContentsRepository extends Repository {
  /** For a version that no collection uses. Reading a collection locks its own. */
  lockVersion(version: number): Promise<void> {
    return this.lock('version', [version]);
  }

  insertFiles(rows: CollectionFileRow[]): Promise<void> {
    return insertMany(this.manager, CollectionFileRow, rows);
  }

  async insertParts(parts: PartRow[], files: PartFileRow[]): Promise<void> {
    await insertMany(this.manager, PartRow, parts);
    await insertMany(this.manager, PartFileRow, files);
  }

  filesWithAnyOf(
    version: number,
    field: 'fileId' | 'pathKey',
    values: string[],
  ): Promise<CollectionFileRow[]> {
    return this.findPlain(CollectionFileRow, {
      where: {
        version: field === 'fileId' ? unindexed(version) : version,
        [field]: this.anyOf(values),
      },
    });
  }

  filesAfter(version: number, pathKey: string, limit: number): Promise<CollectionFileRow[]> {
    const where = { version, pathKey: MoreThan(pathKey) };
    return this.table(CollectionFileRow).find({ where, order: { pathKey: 'ASC' }, take: limit });
  }

  async hasPublicFile(version: number): Promise<boolean> {
    // The first file is usually public, so the scan starts small.
    for (let [after, limit] = ['', 1]; ; limit = Math.min(limit * 16, ROWS_AT_ONCE)) {
      const [row] = await this.manager.sql<{ last: string | null; visibility: string | null }[]>`
        SELECT MAX(path_key) AS last, MAX(visibility) AS visibility
        FROM (SELECT path_key, file_id FROM collection_files
              WHERE version = ${version} AND path_key > ${after}
              ORDER BY path_key LIMIT ${limit}) AS next
        LEFT JOIN files ON files.id = file_id AND visibility = 'public'`;
      if (row?.last == null || row.visibility !== null) return row?.visibility != null;
      after = row.last;
      await new Promise(setImmediate);
    }
  }

  /** Those of `fileIds` that an ingest added after a moment. */
  async addedAfter({ collection, revision }: Moment, fileIds: string[]): Promise<Set<string>> {
    const where = { collection, fileId: this.anyOf(fileIds), revision: MoreThan(revision) };
    return new Set((await this.table(AddedFileRow).findBy(where)).map(({ fileId }) => fileId));
  }

  partsAfter(version: number, position: number, limit: number): Promise<PartRow[]> {
    const where = { version, position: MoreThan(Math.min(position, MAX_INTEGER)) };
    return this.table(PartRow).find({ where, order: { position: 'ASC' }, take: limit });
  }

  /**
   * Like `partsAfter`, but only those with a public file, or in a feed with a public recording. A file
   * that the collection held at `orHeldAt` counts as public.
   */
  async publicPartsAfter(
    version: number,
    position: number,
    limit: number,
    { isFeed, orHeldAt }: { isFeed: boolean; orHeldAt?: Moment },
  ): Promise<PartRow[]> {
    const last = await this.lastOf(version, 'position');
    const parts: PartRow[] = [];
    for (let after = position; after < last && parts.length < limit; after += ROWS_AT_ONCE) {
      const query = this.table(PartRow)
        .createQueryBuilder('one')
        .where({ version, position: MoreThan(after) })
        .andWhere({ position: LessThanOrEqual(after + ROWS_AT_ONCE) })
        .andWhere(
          `EXISTS (SELECT 1 FROM part_files JOIN files ON files.id = file_id
                   WHERE part_files.version = one.version AND part = one.number
                   AND (visibility = 'public' ${orHeldAt ? `OR ${WAS_HELD}` : ''})
                   ${isFeed ? `AND ${SHOWS_EPISODE}` : ''})`,
          orHeldAt,
        );
      query.orderBy('one.position').limit(limit - parts.length);
      parts.push(...(await query.getMany()));
      await new Promise(setImmediate);
    }
    return parts;
  }

  /** In the order of each part's files. */
  filesOfParts(version: number, numbers: number[]): Promise<PartFileRow[]> {
    const where = { version, part: this.anyOf(numbers) };
    return this.table(PartFileRow).find({ where, order: { part: 'ASC', slot: 'ASC' } });
  }

  /** The number of a part in which a file has one of these roles. */
  async partWith(version: number, fileId: string, roles: string[]): Promise<number | null> {
    const where = { fileId, version: unindexed(version), role: this.anyOf(roles) };
    return (await this.table(PartFileRow).findOneBy(where))?.part ?? null;
  }

  async isInSeveralParts(version: number, fileId: string): Promise<boolean> {
    const where = { fileId, version: unindexed(version) };
    return (await this.table(PartFileRow).find({ where, take: 2 })).length > 1;
  }

  countPartsUpTo(version: number, position: number): Promise<number> {
    const upTo = LessThanOrEqual(Math.min(position, MAX_INTEGER));
    return this.table(PartRow).countBy({ version, position: upTo });
  }

  async lastOf(version: number, field: 'number' | 'position'): Promise<number> {
    return (await this.table(PartRow).maximum(field, { version })) ?? 0;
  }

  /** Of `count` parts in order, after the first `skip`. */
  positions(version: number, skip: number, count: number): Promise<PartPosition[]> {
    return this.manager.sql`SELECT number, position FROM parts WHERE version = ${version}
                    ORDER BY position LIMIT ${count} OFFSET ${skip}`;
  }

  async savePositions(version: number, parts: PartPosition[]): Promise<void> {
    for (let start = 0; start < parts.length; start += ROWS_AT_ONCE) {
      const some = parts.slice(start, start + ROWS_AT_ONCE);
      // Whole numbers only, so they can stand in the statement.
      const rows = some.map(({ number, position }) => `(${number}, ${position})`);
      await this.manager.query(
        `UPDATE parts SET position = column2 FROM (VALUES ${rows.join()}) AS moved
         WHERE version = ${version} AND number = column1
           AND number IN (${some.map(({ number }) => number).join()})`,
      );
    }
  }

  /** Takes files out of one version, or out of all. Gives the version of each row that went. */
  async deleteFiles(
    fileIds: string[],
    version?: number,
  ): Promise<{ files: number[]; parts: number[] }> {
    const where = {
      fileId: this.anyOf(fileIds),
      ...(version !== undefined && { version: unindexed(version) }),
    };
    const files = await this.findLocked(
      'version',
      (file) => file.version,
      () => this.table(CollectionFileRow).findBy(where),
    );
    if (files.length === 0) return { files: [], parts: [] };
    const uses = await this.table(PartFileRow).findBy(where);
    await this.table(CollectionFileRow).delete(where);
    await this.table(PartFileRow).delete(where);

    const numbers = new Map<number, Set<number>>();
    for (const use of uses) {
      numbers.set(use.version, (numbers.get(use.version) ?? new Set<number>()).add(use.part));
    }
    const parts: number[] = [];
    for (const [one, emptied] of numbers) {
      for (const { part } of await this.filesOfParts(one, [...emptied])) emptied.delete(part);
      await this.table(PartRow).delete({ version: one, number: this.anyOf([...emptied]) });
      emptied.forEach(() => parts.push(one));
    }
    return { files: files.map((file) => file.version), parts };
  }

  /** Deletes up to `count` rows from each table, and gives whether any may be left. */
  async deleteSomeOf(version: number, count: number): Promise<boolean> {
    await this.lockVersion(version);
    const bounds = [
      await this.manager.sql`SELECT part AS key FROM part_files WHERE version = ${version}
                     ORDER BY part LIMIT 1 OFFSET ${count}`,
      await this.manager.sql`SELECT number AS key FROM parts WHERE version = ${version}
                     ORDER BY number LIMIT 1 OFFSET ${count}`,
      await this.manager.sql`SELECT path_key AS key FROM collection_files WHERE version = ${version}
                     ORDER BY path_key LIMIT 1 OFFSET ${count}`,
    ].map(([row]) => row as { key: never } | undefined);
    const [part, number, pathKey] = bounds.map((row) => row && LessThanOrEqual(row.key));
    await this.table(PartFileRow).delete({ version, ...(part && { part }) });
    await this.table(PartRow).delete({ version, ...(number && { number }) });
    await this.table(CollectionFileRow).delete({ version, ...(pathKey && { pathKey }) });
    return bounds.some(Boolean);
  }

  markDiscarded(version: number): Promise<void> {
    return insertMany(this.manager, DiscardedVersionRow, [{ version }], { overwrite: true });
  }

  async discardedVersions(limit: number): Promise<number[]> {
    const rows = await this.table(DiscardedVersionRow).find({ take: limit });
    return rows.map(({ version }) => version);
  }

  async forgetDiscarded(version: number): Promise<void> {
    await this.table(DiscardedVersionRow).delete({ version });
  }
}
