import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { FileReader } from '../../facts/file-reader.js';
import { playlistEntries } from '../../facts/playlist.js';
import { pathKeyOf } from '../../files/collection-paths.js';
import { servedSha256 } from '../../files/facts/facts.js';
import { isFileId } from '../../files/file-id.js';
import { FileLookup } from '../../files/file-lookup.js';
import { toSeconds } from '../../http/http-date.js';
import { PUBLIC, type Grant } from '../../media/file-access.js';
import { wrongLink } from '../../platform/auth/link-signer.js';
import { CollectionLinks, playlistIdIn } from '../collection-links.js';
import type { Collection } from '../collection.entity.js';
import { ContentsRepository } from '../contents.repository.js';
import { pathOfEntry, playlistText } from '../playlist-files.js';

const MAX_PLAYLISTS = 200;
const MAX_ENTRIES = 200_000;
const ENTRIES_AT_ONCE = 1000;

/** The files that a playlist leads a player to. */
interface Reach {
  pathKeys: Set<string>;
  /** The playlists that were read, by id, with their SHA-256 at the time. */
  readFrom: Map<string, string>;
}

/** Decides what the link in a private playlist's markup opens. */
@Injectable()
export class PlaylistAccess {
  private readonly known = new LRUCache<string, Reach>({
    maxSize: 2 * MAX_ENTRIES,
    sizeCalculation: ({ pathKeys }) => pathKeys.size + 100,
  });
  private readonly reading = new Map<string, Promise<Reach>>();

  constructor(
    private readonly links: CollectionLinks,
    private readonly contents: ContentsRepository,
    private readonly lookup: FileLookup,
    private readonly reader: FileReader,
  ) {}

  /** For any path that the playlist does not lead to, its holder is an ordinary visitor. */
  async grant(collection: Collection, token: string, path: string): Promise<Grant> {
    const id = playlistIdIn(token) ?? '';
    const playlist = isFileId(id) ? await this.lookup.byId(id) : null;
    if (!playlist) throw wrongLink();
    const expiry = toSeconds(await this.links.verifyForPlaylist(collection, playlist, token));
    const { pathKeys } = await this.reachOf(collection.version, id);
    return pathKeys.has(pathKeyOf(path)) ? { kind: 'link', expiry } : PUBLIC;
  }

  private async reachOf(version: number, id: string): Promise<Reach> {
    const key = `${version} ${id}`;
    const known = this.known.get(key);
    if (known && (await this.isCurrent(known))) return known;
    const reading =
      this.reading.get(key) ?? this.follow(version, id).finally(() => this.reading.delete(key));
    this.reading.set(key, reading);
    const reach = await reading;
    this.known.set(key, reach);
    return reach;
  }

  private async isCurrent({ readFrom }: Reach): Promise<boolean> {
    for (const [id, sha256] of readFrom) {
      const file = await this.lookup.byId(id);
      if (!file || servedSha256(file) !== sha256) return false;
    }
    return true;
  }

  private async follow(version: number, id: string): Promise<Reach> {
    const first = await this.contents.filesWithAnyOf(version, 'fileId', [id]);
    const playlists = new Set(first.map(({ pathKey }) => pathKey));
    const reach: Reach = { pathKeys: new Set(playlists), readFrom: new Map() };
    let inherited: Map<string, string> | undefined;
    let count = 0;
    // The set grows as playlists name others.
    for (const pathKey of playlists) {
      const [member] = await this.contents.filesWithAnyOf(version, 'pathKey', [pathKey]);
      const file = member && (await this.lookup.byId(member.fileId));
      if (!member || !file) continue;
      reach.readFrom.set(file.id, servedSha256(file));
      const variables = new Map(inherited);
      inherited ??= variables;
      for (const { uri, isPlaylist } of playlistEntries(
        await playlistText(this.reader, file),
        variables,
      )) {
        if (++count > MAX_ENTRIES) return reach;
        if (count % ENTRIES_AT_ONCE === 0) await nextTurn();
        const path = pathOfEntry(uri, member.path);
        if (path === null) continue;
        reach.pathKeys.add(pathKeyOf(path));
        const isNested = isPlaylist || /\.m3u8?$/i.test(path);
        if (isNested && playlists.size < MAX_PLAYLISTS) playlists.add(pathKeyOf(path));
      }
    }
    return reach;
  }
}
