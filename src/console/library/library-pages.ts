import { Injectable } from '@nestjs/common';
import { CollectionsRepository } from '../../collections/collections.repository.js';
import { FileListing } from '../../files/file-listing.js';
import { IngestRecords } from '../../ingest/ingest-records.js';
import { Previews, symbolOf } from '../file/previews.js';
import type { Pager } from '../markup/components.js';
import { formatTime } from '../markup/format.js';
import { pagerOf } from '../requests/paging.js';
import { CARDS_PER_PAGE, type Card } from './card.view.js';
import { listOptionsOf, type LibraryPosition } from './library-query.js';

/** An older one is reached from its own page. */
const CHOICES_OFFERED = 50;

type Choice = [id: string, label: string];

export interface LibraryPage {
  /** The page that picks one file, or the one that selects several. */
  path: 'library' | 'library/select';
  place: LibraryPosition;
  cards: Card[];
  pages: Pager;
  collections: Choice[];
  ingests: Choice[];
}

/** Loads a page of the library, and what it can be filtered by. */
@Injectable()
export class LibraryPages {
  constructor(
    private readonly listing: FileListing,
    private readonly previews: Previews,
    private readonly collections: CollectionsRepository,
    private readonly ingests: IngestRecords,
  ) {}

  async load(path: LibraryPage['path'], place: LibraryPosition): Promise<LibraryPage> {
    const page = await this.listing.list({ ...listOptionsOf(place), limit: CARDS_PER_PAGE });
    const cards = page.items.map(async (file) => ({
      file,
      symbol: symbolOf(file),
      thumbnail: await this.previews.thumbnail(file),
    }));
    const collections = [
      ...(place.collection ? await this.collections.titles({ id: place.collection }, 1) : []),
      ...(await this.collections.titles({}, CHOICES_OFFERED)),
    ];
    const { items: ingests } = await this.ingests.list({ limit: CHOICES_OFFERED });
    return {
      path,
      place,
      cards: await Promise.all(cards),
      pages: pagerOf(path, place, page),
      collections: [...new Map(collections.map(({ id, title }) => [id, title]))],
      ingests: ingests
        .filter(({ dryRun }) => !dryRun)
        .map(({ id, name, createdAt }) => [id, `${name ?? 'Ingest'}, ${formatTime(createdAt)}`]),
    };
  }
}
