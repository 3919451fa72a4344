import { Injectable } from '@nestjs/common';
import { Between, IsNull, MoreThan, Not } from 'typeorm';
import { CollectionRow, type Collection } from '../collections/collection.entity.js';
import { detailNames } from '../files/file-details.js';
import { FileRow } from '../files/file.entity.js';
import { Repository } from '../platform/database/repository.js';
import { bytesOf, limitThatFits, rowSizes } from '../platform/database/row-sizes.js';

const FILE_BYTES = `${bytesOf(...['name', 'source', ...detailNames].map((name) => `file.${name}`))}
  + (SELECT COALESCE(SUM(100 + ${bytesOf('aliases.path')}), 0) FROM aliases WHERE aliases.file_id = file.id)`;

/** Walks files and collections, oldest first. It only reads. */
@Injectable()
export class ExportRepository extends Repository {
  /** The last file's `seq`, once no lower one can follow, which a walk would have passed. */
  settledFileSeq(): Promise<number> {
    return this.settledSeqOf(FileRow);
  }

  /** Above `seq` and up to `settled`. Gives fewer than `limit` if their text is long. */
  async filesBetween(seq: number, settled: number, limit: number): Promise<FileRow[]> {
    const query = this.table(FileRow)
      .createQueryBuilder('file')
      .where({ seq: Between(seq + 1, settled) })
      .orderBy('file.seq')
      .limit(limit);
    const sizes = await rowSizes(query, 'file.seq', FILE_BYTES);
    const last = sizes.slice(0, limitThatFits(sizes, limit)).at(-1)?.position;
    if (last === undefined) return [];
    const where = { seq: Between(seq + 1, last) };
    const files = await this.table(FileRow).find({ where, order: { seq: 'ASC' } });
    // They may all have been deleted just now, which is not the end of the list.
    return files.length > 0 ? files : this.filesBetween(last, settled, limit);
  }

  collectionAfter(seq: number): Promise<Collection | null> {
    return this.table(CollectionRow).findOne({
      where: { seq: MoreThan(seq), version: Not(IsNull()) },
      order: { seq: 'ASC' },
    }) as Promise<Collection | null>;
  }
}
