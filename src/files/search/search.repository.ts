import { Injectable } from '@nestjs/common';
import { randomId } from '../../platform/database/keys.js';
import { insertMany } from '../../platform/database/prepared.js';
import { Repository } from '../../platform/database/repository.js';
import { BYTES_AT_ONCE, bytesOf, type RowSize } from '../../platform/database/row-sizes.js';
import { AliasRow } from '../aliases/alias.entity.js';
import { FileRow } from '../file.entity.js';
import { ANY_GRAM, GROUP_SIZE, seqsOfGroup } from './grams.js';
import { searchedFields, type SearchedFile } from './search-text.js';
import { SearchGroupRow, SearchTextRow, StaleGroupRow } from './search.entity.js';

/** The first half of the advisory lock on a group. */
const GROUP_LOCK = 0x53746f26;

@Injectable()
export class SearchRepository extends Repository {
  /** It locks them, or two writes to one file and its aliases could each miss the other's words. */
  async searchedFiles(ids: string[]): Promise<(SearchedFile & Pick<FileRow, 'id' | 'seq'>)[]> {
    await this.lock('file', ids);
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

  texts(seqs: number[]): Promise<SearchTextRow[]> {
    return this.findPlain(SearchTextRow, { where: { seq: this.anyOf(seqs) } });
  }

  saveTexts(texts: SearchTextRow[]): Promise<void> {
    return insertMany(this.manager, SearchTextRow, texts, { overwrite: true });
  }

  async deleteTexts(seqs: number[]): Promise<void> {
    await this.table(SearchTextRow).delete({ seq: this.anyOf(seqs) });
  }

  saveGroups(groups: SearchGroupRow[]): Promise<void> {
    return insertMany(this.manager, SearchGroupRow, groups, { overwrite: true });
  }

  async deleteGroups(numbers: number[]): Promise<void> {
    if (numbers.length > 0)
      await this.table(SearchGroupRow).delete({ number: this.anyOf(numbers) });
  }

  /** The size of each group's texts, in the order given. */
  async groupSizes(numbers: number[]): Promise<RowSize[]> {
    const rows = await this.table(SearchTextRow)
      .createQueryBuilder('one')
      .select(`one.seq / ${GROUP_SIZE}`, 'position')
      .addSelect(`SUM(${bytesOf('one.text')})`, 'bytes')
      .where({ seq: this.anyOf(numbers.flatMap(seqsOfGroup)) })
      .groupBy(`one.seq / ${GROUP_SIZE}`)
      .getRawMany<RowSize>();
    const sizes = new Map(rows.map(({ position, bytes }) => [position, bytes]));
    return numbers.map((position) => ({ position, bytes: sizes.get(position) ?? 0 }));
  }

  markStale(numbers: number[]): Promise<void> {
    const commitId = randomId();
    return insertMany(
      this.manager,
      StaleGroupRow,
      numbers.map((number) => ({ number, commitId })),
    );
  }

  /** From the number `first` up. */
  async staleGroups(first: number, limit: number): Promise<number[]> {
    const rows = await this.manager.sql<{ number: number }[]>`
      SELECT DISTINCT number FROM stale_search_groups WHERE number >= ${first}
      ORDER BY number LIMIT ${limit}`;
    return rows.map(({ number }) => number);
  }

  /** Removes the marks of these groups and gives those that had any, but for any that another write holds. */
  async takeStale(numbers: number[]): Promise<number[]> {
    let free = numbers;
    if (this.database.engine === 'postgres') {
      const locked = await this.manager.query<{ number: number }[]>(
        `SELECT number FROM unnest($1::bigint[]) AS number
         WHERE pg_try_advisory_xact_lock(${GROUP_LOCK}, (number % ${2 ** 31})::integer)`,
        [numbers],
      );
      free = locked.map(({ number }) => number);
    }
    const where = { number: this.anyOf(free) };
    const marks = await this.findPlain(StaleGroupRow, { select: ['number'], where });
    const marked = new Set(marks.map(({ number }) => number));
    const taken = free.filter((number) => marked.has(number));
    if (taken.length > 0) await this.table(StaleGroupRow).delete({ number: this.anyOf(taken) });
    return taken;
  }

  /**
   * The groups that may have all of these grams, from the number `first` down. It is one statement,
   * so a group that is renewed meanwhile is found either by its mark or by its grams.
   */
  async groupsWith(grams: number[], first: number, limit: number): Promise<number[]> {
    let rows: { number: number }[];
    if (this.database.engine === 'sqlite') {
      // A number is bound as a float, by which the index cannot seek.
      rows = await this.manager.query(
        `SELECT number FROM (
           SELECT rowid AS number FROM search_index
           WHERE search_index MATCH ? AND rowid <= CAST(? AS INTEGER) ORDER BY rowid DESC LIMIT ?)
         UNION SELECT number FROM stale_search_groups WHERE number <= ?
         ORDER BY number DESC LIMIT ?`,
        [`(${grams.join(' ')}) OR ${ANY_GRAM}`, first, limit, first, limit],
      );
    } else {
      rows = await this.manager.transaction(async (manager) => {
        // The planner cannot see that splitting each row's text costs far more than the index.
        await manager.query('SET LOCAL enable_seqscan = off');
        const list = `string_to_array(grams, ' ')::integer[]`;
        return manager.query(
          `WITH found AS MATERIALIZED (
             SELECT number FROM search_groups WHERE ${list} @> $1 OR ${list} @> '{${ANY_GRAM}}')
           SELECT number FROM found WHERE number <= $2
           UNION (SELECT DISTINCT number FROM stale_search_groups WHERE number <= $2
                  ORDER BY number DESC LIMIT $3)
           ORDER BY number DESC LIMIT $3`,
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
