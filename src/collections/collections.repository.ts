import { Injectable } from '@nestjs/common';
import { Between, IsNull, MoreThan, Not } from 'typeorm';
import { findPrepared, insertMany } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import { bytesOf, rowSizes, type RowSize } from '../platform/database/row-sizes.js';
import { searchText } from './collection-rows.js';
import { CollectionRow, type Collection } from './collection.entity.js';

/** SQLite blocks the thread that serves, so a search scans this many rows and then gives way. */
const ROWS_AT_ONCE = 5000;

@Injectable()
export class CollectionsRepository extends Repository {
  async byId(id: string): Promise<Collection | null> {
    const row = await this.byIdEvenIfUndone(id);
    return row?.version == null ? null : (row as Collection);
  }

  async byIdEvenIfUndone(id: string): Promise<CollectionRow | null> {
    await this.lock('collection', [id]);
    return (
      (await this.withContents(() => findPrepared(this.manager, CollectionRow, 'id', id)))[0] ??
      null
    );
  }

  async withVersions(versions: number[]): Promise<Collection[]> {
    await this.lock('version', versions);
    const where = { version: this.anyOf(versions) };
    return (await this.withContents(() => this.table(CollectionRow).findBy(where))) as Collection[];
  }

  /** Newest first. */
  async withSourceKey(sourceKey: string, limit: number): Promise<CollectionRow[]> {
    await this.lock('manifest', [sourceKey]);
    return this.withContents(() =>
      this.table(CollectionRow).find({
        where: { sourceKey },
        order: { seq: 'DESC' },
        take: limit,
      }),
    );
  }

  /** Newest first. */
  withSeqs(seqs: number[]): Promise<Collection[]> {
    const where = { seq: this.anyOf(seqs), version: Not(IsNull()) };
    return this.table(CollectionRow).find({ where, order: { seq: 'DESC' } }) as Promise<
      Collection[]
    >;
  }

  /** The `seq` and size of those that have all of the folded `words`, newest first. */
  async search(words: string[], beforeSeq: number, limit: number): Promise<RowSize[]> {
    const bytes = bytesOf('one.title', 'one.description', 'one.metadata', 'one.search');
    const rows: RowSize[] = [];
    let below = Math.min(beforeSeq, (await this.lastSeqOf(CollectionRow)) + 1);
    for (; below > 0 && rows.length < limit; below -= ROWS_AT_ONCE) {
      const query = this.table(CollectionRow)
        .createQueryBuilder('one')
        .where({ seq: Between(below - ROWS_AT_ONCE, below - 1), version: Not(IsNull()) });
      words.forEach((word, n) => {
        const values = { [`word${n}`]: `%${word.replace(/[!%_]/g, '!$&')}%` };
        query.andWhere(`one.search LIKE :word${n} ESCAPE '!'`, values);
      });
      query.orderBy('one.seq', 'DESC').limit(limit - rows.length);
      rows.push(...(await rowSizes(query, 'one.seq', bytes)));
      await new Promise(setImmediate);
    }
    return rows;
  }

  /** Newest first, for a list to choose from. */
  titles(
    where: Partial<Pick<CollectionRow, 'id' | 'kind'>>,
    limit: number,
  ): Promise<Pick<CollectionRow, 'id' | 'title'>[]> {
    return this.table(CollectionRow).find({
      select: { seq: true, id: true, title: true },
      where: { ...where, version: Not(IsNull()) },
      order: { seq: 'DESC' },
      take: limit,
    });
  }

  /** Oldest first, from above `afterSeq`. Only collections whose files came from a root. */
  foldersAfter(
    afterSeq: number,
    limit: number,
  ): Promise<Pick<CollectionRow, 'seq' | 'root' | 'dir' | 'source'>[]> {
    return this.table(CollectionRow).find({
      select: { seq: true, root: true, dir: true, source: true },
      where: { seq: MoreThan(afterSeq), root: Not(IsNull()), version: Not(IsNull()) },
      order: { seq: 'ASC' },
      take: limit,
    });
  }

  /** Adds a new row, or writes a known one whole. */
  async save(row: CollectionRow): Promise<void> {
    const seq = row.seq || (await this.newSeqOf(CollectionRow));
    const saved = { ...row, seq, search: searchText(row) };
    await insertMany(this.manager, CollectionRow, [saved], { overwrite: seq === row.seq });
  }

  async delete({ seq }: CollectionRow): Promise<void> {
    await this.table(CollectionRow).delete({ seq });
  }

  /** In a write, locks the collections that are found, and their versions. */
  private async withContents(find: () => Promise<CollectionRow[]>): Promise<CollectionRow[]> {
    const rows = await this.findLocked('collection', ({ id }) => id, find);
    await this.lock(
      'version',
      rows.flatMap(({ version }) => version ?? []),
    );
    return rows;
  }
}
