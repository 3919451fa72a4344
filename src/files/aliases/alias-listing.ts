import { Injectable } from '@nestjs/common';
import { everyItem, pageOf, type Page, type Paging } from '../../platform/api/paging.js';
import { Database } from '../../platform/database/database.js';
import { FileUrls } from '../file-urls.js';
import type { Alias } from './alias.js';

export interface AliasView extends Alias {
  fileId: string;
  url: string;
}

export interface ListedAlias extends AliasView {
  /** Another alias has the same address, apart from its host or letter case. */
  contested: boolean;
}

type AliasRecord = Record<'host' | 'path' | 'fileId' | 'name' | 'folded', string> & { seq: number };

@Injectable()
export class AliasListing {
  constructor(
    private readonly database: Database,
    private readonly urls: FileUrls,
  ) {}

  async page(paging: Paging): Promise<Page<AliasView>> {
    const { items, nextCursor } = await this.records(paging);
    return { items: items.map((record) => this.viewOf(record)), nextCursor };
  }

  /** Every alias there is now, as a list that can be walked more than once. */
  async snapshot(): Promise<{ count: number; walk: () => AsyncIterable<ListedAlias> }> {
    const { read } = this.database;
    const last = (await read.value<number>('SELECT MAX(seq) FROM aliases')) ?? 0;
    const count = (await read.value<number>('SELECT COUNT(*) FROM aliases')) ?? 0;
    const contested = new Set(
      await read.column<string>(
        'SELECT LOWER(address) FROM aliases GROUP BY LOWER(address) HAVING COUNT(*) > 1',
      ),
    );
    const listed = (record: AliasRecord): ListedAlias => ({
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

  private async records({ limit, cursor = 0 }: Paging): Promise<Page<AliasRecord>> {
    const records = await this.database.read.query<AliasRecord>(
      `SELECT a.seq, a.host, a.path, a.file_id AS "fileId", f.name, LOWER(a.address) AS folded
       FROM aliases a JOIN files f ON f.id = a.file_id WHERE a.seq > ? ORDER BY a.seq LIMIT ?`,
      [cursor, limit + 1],
    );
    return pageOf(records, limit, ({ seq }) => seq);
  }

  private viewOf({ host, path, fileId, name }: AliasRecord): AliasView {
    return { host: host || null, path, fileId, url: this.urls.url({ id: fileId, name }) };
  }
}
