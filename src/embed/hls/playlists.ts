import { Injectable } from '@nestjs/common';
import { CollectionLinks } from '../../collections/collection-links.js';
import { CollectionsRepository } from '../../collections/collections.repository.js';
import { encodePath } from '../../files/collection-paths.js';
import { currentFacts } from '../../files/facts/facts.js';
import type { FileRow } from '../../files/file.entity.js';
import { MembershipsRepository } from '../../files/memberships.repository.js';

export interface StreamAddress {
  url: string;
  expiresAt: string | null;
}

export const isHls = (file: FileRow): boolean =>
  currentFacts(file)?.playlist?.isHls ?? /apple\.mpegurl/.test(file.contentType);

/** Whether it plays from any address, since it names its segments by whole URLs. */
export const standsAlone = (file: FileRow): boolean =>
  currentFacts(file)?.playlist?.isRelative === false;

/** Finds the address under which a playlist's relative entries lead to its segments. */
@Injectable()
export class Playlists {
  constructor(
    private readonly memberships: MembershipsRepository,
    private readonly collections: CollectionsRepository,
    private readonly links: CollectionLinks,
  ) {}

  /** `null` if no collection has it beside other files. */
  async addressOf(playlist: FileRow, expiresIn?: number): Promise<StreamAddress | null> {
    const places = await this.memberships.ofFiles([playlist.id]);
    const collections = await this.collections.withVersions(places.map(({ version }) => version));
    // One that a manifest made has the segments, whereas a gallery may have only picked the playlist.
    const [collection] = collections
      .filter(({ fileCount }) => fileCount > 1)
      .sort((a, b) => Number(a.kind === 'gallery') - Number(b.kind === 'gallery') || b.seq - a.seq);
    const place = places.find(({ id }) => id === collection?.id);
    if (!collection || !place) return null;
    const { url, expiresAt } =
      playlist.visibility === 'private'
        ? await this.links.createForPlaylist(collection, playlist, expiresIn)
        : { url: this.links.url(collection.id), expiresAt: null };
    return { url: `${url}/files/${encodePath(place.path)}`, expiresAt };
  }
}
