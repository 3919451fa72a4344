import { Injectable } from '@nestjs/common';
import { isoTime } from '../platform/api/fields.js';
import { pageOf, type Page, type Paging } from '../platform/api/paging.js';
import { limitThatFits } from '../platform/database/row-sizes.js';
import { fold } from '../platform/text/fold.js';
import { CollectionLinks } from './collection-links.js';
import type { CollectionView, ListOptions, PartView } from './collection-schemas.js';
import type { Collection } from './collection.entity.js';
import { CollectionsRepository } from './collections.repository.js';
import { ContentsRepository } from './contents.repository.js';
import { PartReader, type Part } from './part-reader.js';

/** Collections and their parts as the API and the console show them, private files included. */
@Injectable()
export class CollectionListing {
  constructor(
    private readonly collections: CollectionsRepository,
    private readonly contents: ContentsRepository,
    private readonly reader: PartReader,
    private readonly links: CollectionLinks,
  ) {}

  async list({ q = '', limit, cursor = Infinity }: ListOptions): Promise<Page<CollectionView>> {
    const words = [...new Set(fold(q).match(/\S+/g))];
    const sizes = await this.collections.search(words, cursor, limit + 1);
    const { items, nextCursor } = pageOf(sizes, limitThatFits(sizes, limit), (row) => row.position);
    const rows = await this.collections.withSeqs(items.map(({ position }) => position));
    return { items: rows.map((collection) => this.viewOf(collection)), nextCursor };
  }

  viewOf(collection: Collection): CollectionView {
    const { id, kind, title, description, metadata, root, dir, partCount, fileCount } = collection;
    const shown = { id, kind, title, description, metadata, root, dir, partCount, fileCount };
    return { ...shown, createdAt: isoTime(collection.createdAt), url: this.links.url(id) };
  }

  async parts({ version }: Collection, { limit, cursor = 0 }: Paging): Promise<Page<Part>> {
    const after = { position: cursor, order: await this.contents.countPartsUpTo(version, cursor) };
    const { parts, next } = await this.reader.page(version, { after, limit, onlyPublic: false });
    return { items: parts, nextCursor: next && String(next.position) };
  }
}

export function partView({ order, label, files }: Part): PartView {
  return { order, label, files: files.map(({ file, role }) => ({ fileId: file.id, role })) };
}
