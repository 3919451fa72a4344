import { Injectable } from '@nestjs/common';
import { Repository } from '../../platform/database/repository.js';
import { CollectionFileRow, PartFileRow, PartRow, type Moment } from '../collection.entity.js';
import { unindexed } from '../contents.repository.js';

/** A logo may be in every item of an archive, and a transcript on every page of a book. */
const VERSIONS_PER_FILE = 20;
const USES_AT_MOST = 10_000;

/** Compares the version that an ingest writes with those of collections. */
@Injectable()
export class DraftsRepository extends Repository {
  countFiles(version: number): Promise<number> {
    return this.table(CollectionFileRow).countBy({ version });
  }

  /** Those that hold the most of these files come first. */
  async versionsHolding(fileIds: string[]): Promise<number[]> {
    const counts = new Map<number, number>();
    for (const fileId of fileIds) {
      const rows = await this.manager.sql<{ version: number }[]>`
        SELECT version FROM collection_files WHERE file_id = ${fileId} LIMIT ${VERSIONS_PER_FILE}`;
      for (const { version } of rows) counts.set(version, (counts.get(version) ?? 0) + 1);
    }
    return [...counts].sort((a, b) => b[1] - a[1]).map(([version]) => version);
  }

  /** It reads every row of `smaller`. */
  async countShared(smaller: number, larger: number): Promise<number> {
    // A subquery for each row, or PostgreSQL may pick a join that suits its stale statistics.
    const [row] = await this.manager.sql<{ shared: number }[]>`
      SELECT COUNT((SELECT 1 FROM collection_files AS other
                    WHERE other.file_id = one.file_id AND other.version + 0 = ${larger})) AS shared
      FROM collection_files AS one WHERE one.version = ${smaller}`;
    return row?.shared ?? 0;
  }

  /** The files of `version` that `other` lacks, in the order of their path keys. */
  filesOnlyIn(
    version: number,
    other: number,
    afterKey: string,
    limit: number,
  ): Promise<Omit<CollectionFileRow, 'version'>[]> {
    return this.manager.sql`
      SELECT file_id AS "fileId", path, path_key AS "pathKey" FROM collection_files AS one
      WHERE version = ${version} AND path_key > ${afterKey}
        AND (SELECT 1 FROM collection_files AS other
             WHERE other.file_id = one.file_id AND other.version + 0 = ${other}) IS NULL
      ORDER BY path_key LIMIT ${limit}`;
  }

  /** Records the files of `version` that `before` lacks. */
  async markAdded(
    { collection, revision }: Moment,
    version: number,
    before: number,
  ): Promise<void> {
    await this.manager.sql`
      INSERT INTO added_files (collection, file_id, revision)
      SELECT CAST(${collection} AS BIGINT), file_id, CAST(${revision} AS INTEGER)
      FROM collection_files AS one
      WHERE version = ${version}
        AND (SELECT 1 FROM collection_files AS other
             WHERE other.file_id = one.file_id AND other.version + 0 = ${before}) IS NULL
      ON CONFLICT (collection, file_id) DO UPDATE SET revision = excluded.revision`;
  }

  /** The next file that is named like a playlist, in the order of path keys. */
  async playlistAfter(
    version: number,
    afterKey: string,
  ): Promise<Omit<CollectionFileRow, 'version'> | undefined> {
    const [row] = await this.manager.sql<Omit<CollectionFileRow, 'version'>[]>`
      SELECT file_id AS "fileId", path, path_key AS "pathKey" FROM collection_files
      WHERE version = ${version} AND path_key > ${afterKey}
        AND (LOWER(path) LIKE '%.m3u8' OR LOWER(path) LIKE '%.m3u')
      ORDER BY path_key LIMIT 1`;
    return row;
  }

  /** The files stay. Only for a version whose parts have one file each. */
  async deletePartsAt(version: number, pathKeys: string[]): Promise<void> {
    const files = await this.table(CollectionFileRow).findBy({
      version,
      pathKey: this.anyOf(pathKeys),
    });
    const fileId = this.anyOf(files.map((file) => file.fileId));
    const uses = await this.table(PartFileRow).findBy({ fileId, version: unindexed(version) });
    const numbers = uses.map(({ part }) => part);
    await this.table(PartFileRow).delete({ version, part: this.anyOf(numbers) });
    await this.table(PartRow).delete({ version, number: this.anyOf(numbers) });
  }

  /** Where the parts that use these files stand, in order. */
  async positionsOfFiles(
    version: number,
    fileIds: string[],
  ): Promise<{ fileId: string; position: number }[]> {
    if (fileIds.length === 0) return [];
    const uses = await this.manager.sql<{ fileId: string; position: number }[]>`
      SELECT file_id AS "fileId",
             (SELECT position FROM parts WHERE parts.version = uses.version AND number = part) AS position
      FROM part_files AS uses WHERE file_id IN (${() => fileIds}) AND version + 0 = ${version}
      LIMIT ${USES_AT_MOST}`;
    return uses.sort((a, b) => a.position - b.position);
  }

  /** Those of `positions` that a part below a number has. */
  async takenPositions(version: number, positions: number[], below: number): Promise<number[]> {
    const where = { version, position: this.anyOf(positions) };
    const parts = await this.table(PartRow).findBy(where);
    return parts.filter(({ number }) => number < below).map(({ position }) => position);
  }
}
