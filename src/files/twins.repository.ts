import { Injectable } from '@nestjs/common';
import { IsNull, LessThan, MoreThanOrEqual, Not } from 'typeorm';
import { selectPrepared } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import { FileRow, TombstoneRow, type Visibility } from './file.entity.js';

export type Content = Pick<FileRow, 'size' | 'sha256'>;

const select = {
  ...{ id: true, seq: true, size: true, sha256: true, visibility: true, edited: true },
  ...{ source: true, sourceKey: true, root: true, path: true, stamp: true, renditionOf: true },
  ...{ name: true, formerSha256: true, overruledSha256: true },
} as const;

/** A file with the bytes or the source of another, without its texts, which can be long. */
export type Twin = Pick<FileRow, keyof typeof select>;

/** Finds files by their bytes or their source. Very many can share either, so each has a limit. */
@Injectable()
export class TwinsRepository extends Repository {
  hasSize(size: number): Promise<boolean> {
    return this.table(FileRow).existsBy({ size });
  }

  /** The SHA-256 of each of these contents that a file has. */
  async knownContents(contents: Content[]): Promise<Set<string>> {
    if (contents.length === 0) return new Set();
    const pairs = this.database.engine === 'sqlite' ? 'json_each(?)' : 'json_each_text($1::json)';
    const sizes = Object.fromEntries(contents.map(({ sha256, size }) => [sha256, size]));
    // The limit keeps PostgreSQL from joining the whole table.
    const rows = await this.manager.query<{ key: string }[]>(
      `SELECT wanted.key FROM ${pairs} AS wanted
       WHERE (SELECT 1 FROM files
              WHERE size = CAST(wanted.value AS BIGINT) AND sha256 = wanted.key LIMIT 1) = 1`,
      [JSON.stringify(sizes)],
    );
    return new Set(rows.map(({ key }) => key));
  }

  /** Private ones first. */
  withContent({ size, sha256 }: Content, limit: number, visibility?: Visibility): Promise<Twin[]> {
    const where = { size, sha256, ...(visibility && { visibility }) };
    return this.table(FileRow).find({ select, where, order: { visibility: 'ASC' }, take: limit });
  }

  /** The files from `firstId` on whose bytes another file has with the other visibility. */
  crossedSince(firstId: string, limit: number): Promise<Twin[]> {
    return this.table(FileRow)
      .createQueryBuilder('file')
      .select(Object.keys(select).map((column) => `file.${column}`))
      .where('file.seq >= (SELECT seq FROM files WHERE id = :firstId)', { firstId })
      .andWhere(
        `file.size > 0 AND EXISTS (SELECT 1 FROM files twin
           WHERE twin.size = file.size AND twin.sha256 = file.sha256
             AND twin.visibility = CASE file.visibility WHEN 'public' THEN 'private' ELSE 'public' END)`,
      )
      .orderBy('file.seq')
      .limit(limit)
      .getMany();
  }

  withSourceKeys(keys: string[], limit: number): Promise<Twin[]> {
    return this.table(FileRow).find({
      select,
      where: { sourceKey: this.anyOf(keys) },
      take: limit,
    });
  }

  withNames(names: string[], limit: number): Promise<Twin[]> {
    return this.table(FileRow).find({ select, where: { name: this.anyOf(names) }, take: limit });
  }

  /** The files whose first bytes, or whose source's, had one of these checksums. */
  replacedFrom(hashes: string[], limit: number): Promise<Twin[]> {
    const where = [{ formerSha256: this.anyOf(hashes) }, { overruledSha256: this.anyOf(hashes) }];
    return this.table(FileRow).find({ select, where, take: limit });
  }

  /** The private files that were deleted, and whose first or last bytes had one of these checksums. */
  deletedPrivate(hashes: string[], limit: number): Promise<TombstoneRow[]> {
    const where = `WHERE (visibility = 'private' AND sha256 IN ?)
      OR (visibility = 'private' AND former_sha256 IN ?) LIMIT ?`;
    return selectPrepared(this.manager, TombstoneRow, where, [hashes, hashes, limit]);
  }

  /** Sources whose bytes no file has now: those of replaced files, and of deleted private ones. */
  async withheldSources(take: number): Promise<Pick<FileRow, 'sourceKey'>[]> {
    const select = { id: true, sourceKey: true };
    return [
      ...(await this.table(FileRow).find({
        select,
        where: { overruledSha256: Not(IsNull()) },
        take,
      })),
      ...(await this.table(TombstoneRow).find({ select, where: { visibility: 'private' }, take })),
    ];
  }

  /** The files that were registered just before and after one. */
  async around(seq: number, reach: number): Promise<Twin[]> {
    const files = this.table(FileRow);
    const before = await files.find({
      select,
      where: { seq: LessThan(seq) },
      order: { seq: 'DESC' },
      take: reach,
    });
    const rest = await files.find({
      select,
      where: { seq: MoreThanOrEqual(seq) },
      order: { seq: 'ASC' },
      take: reach + 1,
    });
    return [...before.reverse(), ...rest];
  }
}
