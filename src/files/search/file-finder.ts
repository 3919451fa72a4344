import { Injectable } from '@nestjs/common';
import { pageOf, type Page } from '../../platform/api/paging.js';
import { limitThatFits } from '../../platform/database/row-sizes.js';
import type { ListOptions } from '../file-schemas.js';
import { MembershipsRepository } from '../memberships.repository.js';
import { cursorAt, orderOf, positionOf } from './file-order.js';
import {
  FilePositionsRepository,
  type FileFilter,
  type Placed,
  type Stretch,
} from './file-positions.repository.js';
import { SearchIndex } from './search-index.js';
import { searchWordsOf } from './search-text.js';

/** SQLite blocks the thread that serves, so one query looks at no more files than this. */
const FILES_AT_ONCE = 5000;

interface Wanted {
  stretch: Stretch;
  filter: FileFilter;
  words: string[];
  count: number;
}

/** Chooses the files for a page of a list, by the cheapest way that its options allow. */
@Injectable()
export class FileFinder {
  constructor(
    private readonly positions: FilePositionsRepository,
    private readonly index: SearchIndex,
    private readonly memberships: MembershipsRepository,
  ) {}

  /** Gives each file's `seq`. */
  async page(options: ListOptions): Promise<Page<number>> {
    const { q = '', sort, cursor, limit } = options;
    const order = orderOf(sort);
    const stretch = { order, after: cursor === undefined ? undefined : positionOf(order, cursor) };
    const filter = await this.filterOf(options);
    if (!filter) return { items: [], nextCursor: null };
    const found = await this.find({ stretch, filter, words: searchWordsOf(q), count: limit + 1 });
    if (found.length === 0) return { items: [], nextCursor: null };

    const bytes = await this.positions.bytesOf(found.map(({ seq }) => seq));
    const sizes = found.map(({ seq }) => ({ position: seq, bytes: bytes.get(seq) ?? 0 }));
    const page = pageOf(found, limitThatFits(sizes, limit), (one) => cursorAt(order, one.position));
    return { ...page, items: page.items.map(({ seq }) => seq) };
  }

  private async find(wanted: Wanted): Promise<Placed[]> {
    const { stretch, filter, words, count } = wanted;
    let few = await this.positions.fewThatCanPass(filter, FILES_AT_ONCE);
    if (words.length > 0) {
      if (few) few = await this.index.among(few, words);
      else if (stretch.order.by === null) return this.followIndex(wanted);
      else few = await this.fewMatches(words);
    }
    return few ? this.positions.first(stretch, filter, count, few) : this.followOrder(wanted);
  }

  /** The index has files in the order of `seq`, so it is read only until the page is full. */
  private async followIndex({ stretch, filter, words, count }: Wanted): Promise<Placed[]> {
    const from = Number(stretch.after?.[0] ?? Infinity);
    const found: Placed[] = [];
    for await (const seqs of this.index.matches(words, from)) {
      found.push(...(await this.positions.first(stretch, filter, count - found.length, seqs)));
      if (found.length === count) break;
    }
    return found;
  }

  /** Every match, unless there are so many that walking the order will soon meet enough. */
  private async fewMatches(words: string[]): Promise<number[] | undefined> {
    const all: number[] = [];
    for await (const seqs of this.index.matches(words)) {
      if (all.push(...seqs) > FILES_AT_ONCE) return undefined;
    }
    return all;
  }

  private async followOrder({ stretch, filter, words, count }: Wanted): Promise<Placed[]> {
    const { typePrefix, visibility, version, ingestId } = filter;
    const mayPassFew = (typePrefix ?? visibility ?? version ?? ingestId ?? words[0]) !== undefined;
    if (!mayPassFew) return this.positions.first(stretch, filter, count);

    const found: Placed[] = [];
    let { after } = stretch;
    let step = count;
    do {
      const upTo = await this.positions.nth({ ...stretch, after }, step);
      const passed = await this.positions.first({ ...stretch, after, upTo }, filter, step);
      const seqs = passed.map(({ seq }) => seq);
      const matches = new Set(words.length > 0 ? await this.index.among(seqs, words) : seqs);
      found.push(...passed.filter(({ seq }) => matches.has(seq)));
      // Files that arrived meanwhile can fill the step before its end.
      after = passed.length === step ? passed.at(-1)?.position : upTo;
      step = Math.min(4 * step, FILES_AT_ONCE);
      await new Promise(setImmediate);
    } while (after && found.length < count);
    return found.slice(0, count);
  }

  /** `null` if it names a collection that is not there. */
  private async filterOf(options: ListOptions): Promise<FileFilter | null> {
    const { type, visibility, collection, ingest, ids, renditions } = options;
    const version =
      collection === undefined ? undefined : await this.memberships.versionOf(collection);
    if (version === null) return null;
    const withRenditions = renditions ?? ids !== undefined;
    const typePrefix = type ? typePrefixOf(type) : undefined;
    return { typePrefix, visibility, version, ingestId: ingest, ids, withRenditions };
  }
}

function typePrefixOf(type: string): string {
  // The plus of `image/svg+xml`, typed as it is into a query, arrives as a space.
  const [kind = '', subtype = ''] = type.trim().toLowerCase().replaceAll(' ', '+').split('/');
  return subtype === '' || subtype === '*' ? `${kind}/` : `${kind}/${subtype};`;
}
