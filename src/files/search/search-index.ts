import { Injectable } from '@nestjs/common';
import type { Transaction } from '../../platform/database/database.js';
import { gramsOfWords, groupOf, seqsOfGroup } from './grams.js';
import { SearchGroups } from './search-groups.js';
import { searchTextOf } from './search-text.js';
import { SearchRepository } from './search.repository.js';

const FILES_AT_ONCE = 256;

/** A common word fills its page from the first few groups, so the steps start small. */
const FIRST_GROUPS = 8;
const MOST_GROUPS = 128;
/** Each asking costs PostgreSQL as much as there are groups with the grams. */
const GROUPS_ASKED_FOR = 2048;

/** Finds files by words, and is kept up to date by the transactions that change them. */
@Injectable()
export class SearchIndex {
  private readonly changed = new WeakMap<Transaction, Set<string>>();

  constructor(
    private readonly rows: SearchRepository,
    private readonly groups: SearchGroups,
  ) {}

  /** Indexes these files as they are when `tx` ends, so a new file and its aliases count once. */
  refresh(tx: Transaction, fileIds: string[]): void {
    const ids = this.changed.get(tx) ?? new Set();
    if (!this.changed.has(tx)) tx.beforeCommit(() => this.write(tx, [...ids]));
    this.changed.set(tx, ids);
    for (const id of fileIds) ids.add(id);
  }

  async remove(tx: Transaction, seqs: number[]): Promise<void> {
    await this.rows.in(tx).deleteTexts(seqs);
    await this.groups.markStale(tx, seqs);
  }

  /** The `seq` of the files that have all the words, in runs, from the group of `highest` down. */
  async *matches(words: string[], highest = Infinity): AsyncGenerator<number[]> {
    const grams = gramsOfWords(words);
    let from = groupOf(Math.min(highest, Number.MAX_SAFE_INTEGER));
    for (let step = FIRST_GROUPS, hasMore = true; hasMore;) {
      const groups = await this.rows.groupsWith(grams, from, GROUPS_ASKED_FOR);
      hasMore = groups.length === GROUPS_ASKED_FOR;
      from = (groups.at(-1) ?? 0) - 1;
      for (; groups.length > 0; step = Math.min(2 * step, MOST_GROUPS)) {
        yield await this.among(groups.splice(0, step).flatMap(seqsOfGroup), words);
        await new Promise(setImmediate);
      }
    }
  }

  /** Those of these files that have all the words. */
  among(seqs: number[], words: string[]): Promise<number[]> {
    return this.rows.withWords(seqs, words);
  }

  private async write(tx: Transaction, fileIds: string[]): Promise<void> {
    const rows = this.rows.in(tx);
    const seqs: number[] = [];
    while (fileIds.length > 0) {
      const ids = fileIds.splice(0, FILES_AT_ONCE);
      const files = await rows.searchedFiles(ids);
      const addresses = new Map(ids.map((id): [string, string[]] => [id, []]));
      for (const { fileId, address } of await rows.addressesOf(ids))
        addresses.get(fileId)?.push(address);
      await rows.saveTexts(
        files.map((file) => ({
          seq: file.seq,
          text: searchTextOf(file, addresses.get(file.id) ?? []),
        })),
      );
      seqs.push(...files.map(({ seq }) => seq));
    }
    await this.groups.markStale(tx, seqs);
  }
}
