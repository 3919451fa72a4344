import { Injectable } from '@nestjs/common';
import { insertMany } from '../../platform/database/prepared.js';
import { Repository } from '../../platform/database/repository.js';
import { BYTES_AT_ONCE, bytesOf } from '../../platform/database/row-sizes.js';
import { AliasRow } from '../aliases/alias.entity.js';
import { FileRow } from '../file.entity.js';
import { ANY_GRAM, GROUP_SIZE } from './grams.js';
import { searchedFields, type SearchedFile } from './search-text.js';
import { SearchGroupRow, SearchTextRow } from './search.entity.js';

@Injectable()
export class SearchRepository extends Repository {
  searchedFiles(ids: string[]): Promise<(SearchedFile & Pick<FileRow, 'id' | 'seq'>)[]> {
    const query = this.table(FileRow).createQueryBuilder('file').select([]);
    for (const field of ['id', 'seq', ...searchedFields]) query.addSelect(`file.${field}`, field);
    return query.where({ id: this.anyOf(ids) }).getRawMany();
  }

  addressesOf(fileIds: string[]): Promise<{ fileId: string; address: string }[]> {
    return this.table(AliasRow)
      .createQueryBuilder('alias')
      .select('alias.fileId', 'fileId')
      .addSelect('alias.host || alias.path', 'address')
      .where({ fileId: this.anyOf(fileIds) })
      .getRawMany();
  }

  groups(numbers: number[]): Promise<SearchGroupRow[]> {
    return this.table(SearchGroupRow).findBy({ number: this.anyOf(numbers) });
  }

  async save(texts: SearchTextRow[], groups: SearchGroupRow[]): Promise<void> {
    await insertMany(this.manager, SearchTextRow, texts, { overwrite: true });
    await insertMany(this.manager, SearchGroupRow, groups, { overwrite: true });
  }

  /** Deletes texts, and those of `groups` that are then empty. */
  async delete(seqs: number[], groups: number[]): Promise<void> {
    await this.table(SearchTextRow).delete({ seq: this.anyOf(seqs) });
    await this.table(SearchGroupRow)
      .createQueryBuilder()
      .delete()
      .where({ number: this.anyOf(groups) })
      .andWhere(
        `NOT EXISTS (SELECT 1 FROM search_texts
          WHERE seq >= number * ${GROUP_SIZE} AND seq < (number + 1) * ${GROUP_SIZE})`,
      )
      .execute();
  }

  /** The groups that may have all of these grams, from the number `first` down. */
  async groupsWith(grams: number[], first: number, limit: number): Promise<number[]> {
    let rows: { number: number }[];
    if (this.database.engine === 'sqlite') {
      // A number is bound as a float, by which the index cannot seek.
      rows = await this.manager.query(
        `SELECT rowid AS number FROM search_index
         WHERE search_index MATCH ? AND rowid <= CAST(? AS INTEGER)
         ORDER BY rowid DESC LIMIT ?`,
        [`(${grams.join(' ')}) OR ${ANY_GRAM}`, first, limit],
      );
    } else {
      rows = await this.manager.transaction(async (manager) => {
        // The planner cannot see that splitting each row's text costs far more than the index.
        await manager.query('SET LOCAL enable_seqscan = off');
        const list = `string_to_array(grams, ' ')::integer[]`;
        return manager.query(
          `WITH found AS MATERIALIZED (
             SELECT number FROM search_groups WHERE ${list} @> $1 OR ${list} @> '{${ANY_GRAM}}')
           SELECT number FROM found WHERE number <= $2 ORDER BY number DESC LIMIT $3`,
          [grams, first, limit],
        );
      });
    }
    return rows.map(({ number }) => number);
  }

  /** Those of these files whose text has all of the words. */
  async withWords(seqs: number[], words: string[]): Promise<number[]> {
    if (seqs.length === 0) return [];
    const query = this.table(SearchTextRow)
      .createQueryBuilder('one')
      .where({ seq: this.anyOf(seqs) });
    // SQLite blocks the thread that serves, so it reads long texts a few at a time.
    if (this.database.engine === 'sqlite' && seqs.length > 1) {
      const total = await query
        .select(`SUM(${bytesOf('one.text')})`, 'bytes')
        .getRawOne<{ bytes: number | null }>();
      if ((total?.bytes ?? 0) * words.length > BYTES_AT_ONCE) {
        const firstHalf = await this.withWords(seqs.slice(0, seqs.length >> 1), words);
        await new Promise(setImmediate);
        return [...firstHalf, ...(await this.withWords(seqs.slice(seqs.length >> 1), words))];
      }
    }
    const placeOf = this.database.engine === 'sqlite' ? 'instr' : 'strpos';
    words.forEach((word, n) => {
      query.andWhere(`${placeOf}(one.text, :word${n}) > 0`, { [`word${n}`]: word });
    });
    const rows = await query.select('one.seq', 'seq').getRawMany<{ seq: number }>();
    return rows.map(({ seq }) => seq);
  }
}
