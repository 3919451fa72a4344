import { Injectable } from '@nestjs/common';
import { fieldColumns, type CsvFile } from '../../platform/api/lists.js';
import { everyItem, pageOf, type Page, type Paging } from '../../platform/api/paging.js';
import { limitThatFits } from '../../platform/database/row-sizes.js';
import { FileUrls } from '../file-urls.js';
import type { Alias } from './alias.js';
import { AliasesRepository, type AliasWithFile } from './aliases.repository.js';

export interface AliasView extends Alias {
  fileId: string;
  url: string;
}

export interface ListedAlias extends AliasView {
  /** Another alias has the same address, apart from its host or letter case. */
  contested: boolean;
}

type PlacedAlias = AliasView & Pick<AliasWithFile, 'root' | 'filePath'>;

export const aliasesCsv: CsvFile<PlacedAlias> = {
  name: 'aliases.csv',
  columns: fieldColumns('host', 'path', 'fileId', 'url', 'root', 'filePath'),
};

@Injectable()
export class AliasListing {
  constructor(
    private readonly aliases: AliasesRepository,
    private readonly urls: FileUrls,
  ) {}

  async page(paging: Paging): Promise<Page<AliasView>> {
    const { items, nextCursor } = await this.records(paging);
    return { items: items.map((record) => this.viewOf(record)), nextCursor };
  }

  /** Every alias, with where its file lies. */
  async *all(): AsyncGenerator<PlacedAlias> {
    for await (const record of everyItem((paging) => this.records(paging))) {
      yield { ...this.viewOf(record), root: record.root, filePath: record.filePath };
    }
  }

  /** Every alias there is now, as a list that can be walked more than once. */
  async snapshot(): Promise<{ count: number; walk: () => AsyncIterable<ListedAlias> }> {
    const last = await this.aliases.settledSeq();
    const count = await this.aliases.count();
    const contested = new Set(await this.aliases.sharedAddresses());
    const listed = (record: AliasWithFile): ListedAlias => ({
      ...this.viewOf(record),
      // A long address is kept as a digest, which hides its likeness to others.
      contested: contested.has(record.folded) || record.folded.startsWith('#'),
    });
    const readPage = async (paging: Paging): Promise<Page<ListedAlias>> => {
      const { items, nextCursor } = await this.records(paging);
      return { items: items.filter(({ seq }) => seq <= last).map(listed), nextCursor };
    };
    return { count, walk: () => everyItem(readPage) };
  }

  private async records({ limit, cursor = 0 }: Paging): Promise<Page<AliasWithFile>> {
    const count = limitThatFits(await this.aliases.sizes(cursor, limit + 1), limit);
    return pageOf(await this.aliases.page(cursor, count + 1), count, ({ seq }) => seq);
  }

  private viewOf({ host, path, fileId, name }: AliasWithFile): AliasView {
    return { host: host || null, path, fileId, url: this.urls.url({ id: fileId, name }) };
  }
}
