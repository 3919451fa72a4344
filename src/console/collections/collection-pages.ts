import { Injectable } from '@nestjs/common';
import type { z } from 'zod';
import { CollectionEmbeds } from '../../collections/collection-embeds.js';
import { CollectionLinks } from '../../collections/collection-links.js';
import { CollectionListing } from '../../collections/collection-listing.js';
import { CollectionsService } from '../../collections/collections.service.js';
import type { Part } from '../../collections/part-reader.js';
import { FileListing } from '../../files/file-listing.js';
import { linkFields, linkValues } from '../file/link-form.js';
import { Previews, symbolOf } from '../file/previews.js';
import type { InvalidForm } from '../requests/invalid-form.js';
import { pageQuery, pagerOf, ROWS_PER_PAGE } from '../requests/paging.js';
import type { Reply } from '../requests/reply.js';
import { detailValues } from './collection-edits.js';
import { collectionView } from './collection.view.js';
import type { ShownPart } from './parts.view.js';

export const collectionQuery = pageQuery.extend(linkFields);
export type CollectionQuery = z.infer<typeof collectionQuery>;

/** Loads what a collection's page shows, also when one of its forms comes back with errors. */
@Injectable()
export class CollectionPages {
  constructor(
    private readonly collections: CollectionsService,
    private readonly listing: CollectionListing,
    private readonly embeds: CollectionEmbeds,
    private readonly links: CollectionLinks,
    private readonly files: FileListing,
    private readonly previews: Previews,
  ) {}

  async page(id: string, query: CollectionQuery, refusal?: InvalidForm): Promise<Reply> {
    const { cursor, expiresIn } = query;
    const row = await this.collections.get(id);
    const parts = await this.listing.parts(row, { cursor, limit: ROWS_PER_PAGE });
    const values = { ...detailValues(row), ...linkValues(query) };
    const view = collectionView({
      collection: this.listing.viewOf(row),
      parts: await Promise.all(parts.items.map((part) => this.shown(part))),
      cursor,
      pages: pagerOf(`collections/${id}`, { cursor }, parts),
      embed: await this.embeds.embed(row, { expiresIn }),
      link: expiresIn === undefined ? null : await this.links.create(row, expiresIn),
      form: { values: { ...values, ...refusal?.values }, errors: refusal?.errors ?? {} },
    });
    return { ...view, status: refusal?.status, notices: refusal && ['refused'] };
  }

  async hasPublicFile(id: string): Promise<boolean> {
    // Its embed code needs a link only if it has none.
    return !(await this.embeds.embed(await this.collections.get(id), {})).expiresAt;
  }

  private async shown(part: Part): Promise<ShownPart> {
    // The smallest picture is the quickest to shrink.
    const [picture] = part.files
      .filter(({ file }) => file.width !== null)
      .sort((a, b) => a.file.size - b.file.size);
    const cover = (picture ?? part.files[0])?.file;
    if (!cover) return { ...part, symbol: 'file', thumbnail: null };
    const file = await this.files.viewOf(cover);
    return { ...part, symbol: symbolOf(file), thumbnail: await this.previews.thumbnail(file) };
  }
}
