import { Injectable } from '@nestjs/common';
import { encodePath, isPlaylist, pathKeyOf } from '../../files/collection-paths.js';
import { FileLookup } from '../../files/file-lookup.js';
import { FileUrls } from '../../files/file-urls.js';
import type { FileRow } from '../../files/file.entity.js';
import { toSeconds } from '../../http/http-date.js';
import { FileAccess, PUBLIC, type Grant } from '../../media/file-access.js';
import { MAX_PAGE, type Page } from '../../platform/api/paging.js';
import { nothingServedHere } from '../../platform/errors/common-problems.js';
import { isProblem } from '../../platform/errors/problem.js';
import { CollectionLinks, playlistIdIn } from '../collection-links.js';
import type { Collection, Moment } from '../collection.entity.js';
import { CollectionsRepository } from '../collections.repository.js';
import { ContentsRepository } from '../contents.repository.js';
import { FIRST_PARTS, PartReader, type Part, type PartFile } from '../part-reader.js';
import { PlaylistAccess } from './playlist-access.js';
import { openCursor, sealCursor } from './sealed-cursor.js';

/** The path segment after `/collections/`: an id, and in a link a dot and its token. */
const SEGMENT = /^([0-9a-f]{32})(?:\.([\w.~-]+))?$/;

/** A collection as one request may see it. */
export interface Visit {
  collection: Pick<
    Collection,
    'id' | 'kind' | 'title' | 'description' | 'metadata' | 'version' | 'linkSalt'
  >;
  /** With `public`, private files must seem not to exist. */
  grant: Grant;
  /** When the link was made, if the collection has changed since. */
  linkedAt?: Moment;
  /** The URL of `/collections/:id`, or of the link that stands in its place. */
  base: string;
}

export interface GrantedFile {
  file: FileRow;
  grant: Grant;
}

/**
 * Decides what a visitor, or the holder of a link, may see of a collection. Public routes read
 * collections only through this. What is hidden fails exactly as what does not exist.
 */
@Injectable()
export class CollectionAccess {
  constructor(
    private readonly collections: CollectionsRepository,
    private readonly contents: ContentsRepository,
    private readonly reader: PartReader,
    private readonly links: CollectionLinks,
    private readonly lookup: FileLookup,
    private readonly access: FileAccess,
    private readonly urls: FileUrls,
    private readonly playlists: PlaylistAccess,
  ) {}

  /** `segment` is what follows `/collections/`. A bad link fails with `invalid_link`. */
  async visit(segment: string, authorization: string | undefined): Promise<Visit> {
    const visit = await this.find(segment, authorization);
    const { collection, grant } = visit;
    if (grant.kind !== 'public' || (await this.contents.hasPublicFile(collection.version))) {
      return visit;
    }
    throw nothingServedHere();
  }

  /** The parts and files that may be seen, numbered as if there were no others. */
  async parts(
    { collection: { kind, version, linkSalt }, grant, linkedAt }: Visit,
    { limit, cursor }: { limit: number; cursor?: string },
  ): Promise<Page<Part>> {
    const after = cursor === undefined ? FIRST_PARTS : openCursor(cursor, linkSalt);
    const onlyPublic = grant.kind === 'public' || linkedAt !== undefined;
    const wanted = { after, limit, onlyPublic, orHeldAt: linkedAt, isFeed: kind === 'feed' };
    const { parts, next } = await this.reader.page(version, wanted);
    return { items: parts, nextCursor: next && sealCursor(next, linkSalt) };
  }

  /** Every such part, in flat memory. */
  async *everyPart(visit: Visit): AsyncGenerator<Part> {
    let cursor: string | undefined;
    do {
      const { items, nextCursor } = await this.parts(visit, { limit: MAX_PAGE / 4, cursor });
      yield* items;
      cursor = nextCursor ?? undefined;
      await new Promise(setImmediate);
    } while (cursor !== undefined);
  }

  isInSeveralParts({ collection }: Visit, file: FileRow): Promise<boolean> {
    return this.contents.isInSeveralParts(collection.version, file.id);
  }

  /** One of a collection's files, by its decoded path or its id. `token` is the file's own link. */
  async file(
    segment: string,
    wanted: { path: string } | { fileId: string },
    { authorization, token = null }: { authorization?: string; token?: string | null },
  ): Promise<GrantedFile> {
    const { collection, grant, linkedAt } = await this.find(segment, authorization, wanted);
    const [member] = await ('path' in wanted
      ? this.contents.filesWithAnyOf(collection.version, 'pathKey', [pathKeyOf(wanted.path)])
      : this.contents.filesWithAnyOf(collection.version, 'fileId', [wanted.fileId]));
    const file = member && (await this.lookup.byId(member.fileId));
    if (!file) throw nothingServedHere();
    const isNewer = linkedAt && (await this.contents.addedAfter(linkedAt, [file.id])).has(file.id);
    if (grant.kind !== 'public' && !isNewer) return { file, grant };
    try {
      const own = await this.access.check(file, token, authorization);
      if (own) return { file, grant: own };
    } catch (error) {
      // Paths can be guessed, so a wrong token must not show that one is taken.
      if (!isProblem(error, 'invalid_link')) throw error;
    }
    throw nothingServedHere();
  }

  /** A public file's own URL, unless it needs the collection to find the files that it names. */
  urlOf({ base }: Visit, { file, path }: PartFile): string {
    const standsAlone = file.visibility === 'public' && !isPlaylist(file);
    return standsAlone ? this.urls.url(file) : `${base}/files/${encodePath(path)}`;
  }

  /** A playlist's link counts only for the file that is `wanted` by its path. */
  private async find(
    segment: string,
    authorization: string | undefined,
    wanted?: { path: string } | { fileId: string },
  ): Promise<Visit> {
    const [, id, token] = SEGMENT.exec(segment) ?? [];
    const collection = id === undefined ? null : await this.collections.byId(id);
    if (!collection) throw nothingServedHere();
    const base = this.links.url(collection.id, token);
    if (token === undefined) {
      return { collection, base, grant: (await this.access.ofToken(authorization)) ?? PUBLIC };
    }
    if (wanted && 'path' in wanted && playlistIdIn(token) !== undefined) {
      return {
        collection,
        base,
        grant: await this.playlists.grant(collection, token, wanted.path),
      };
    }
    const { expiresAt, revision } = await this.links.verify(collection, token);
    const linkedAt =
      revision < collection.revision ? { collection: collection.seq, revision } : undefined;
    return { collection, base, linkedAt, grant: { kind: 'link', expiry: toSeconds(expiresAt) } };
  }
}
