import { Injectable } from '@nestjs/common';
import { CollectionListing } from '../../collections/collection-listing.js';
import type { CollectionView } from '../../collections/collection-schemas.js';
import { CollectionsRepository } from '../../collections/collections.repository.js';
import { pageOf, type Page, type Paging } from '../../platform/api/paging.js';
import { BYTES_AT_ONCE } from '../../platform/database/row-sizes.js';
import { requireIngest } from '../ingest-records.js';
import { IngestsRepository } from '../ingests.repository.js';
import { StructureRepository } from './structure.repository.js';

/** Lists the collections that an ingest made or updated, but for those deleted since. */
@Injectable()
export class IngestCollections {
  constructor(
    private readonly ingests: IngestsRepository,
    private readonly structure: StructureRepository,
    private readonly collections: CollectionsRepository,
    private readonly listing: CollectionListing,
  ) {}

  async list(id: string, { limit, cursor = 0 }: Paging): Promise<Page<CollectionView>> {
    const { seq } = await requireIngest(this.ingests, id);
    const rows = await this.structure.publishedAfter(seq, cursor, limit + 1);
    const page = pageOf(rows, limit, ({ number }) => number);
    const items: CollectionView[] = [];
    let bytes = 0;
    for (const { number, collectionId } of page.items) {
      const collection = await this.collections.byId(collectionId ?? '');
      if (!collection) continue;
      const view = this.listing.viewOf(collection);
      bytes += Buffer.byteLength(JSON.stringify(view));
      if (bytes > BYTES_AT_ONCE && items.length > 0)
        return { items, nextCursor: String(number - 1) };
      items.push(view);
    }
    return { items, nextCursor: page.nextCursor };
  }
}
