import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { isPlaylist, normalPath, pathKeyOf } from '../files/collection-paths.js';
import { isFileId } from '../files/file-id.js';
import { FileLookup } from '../files/file-lookup.js';
import type { FileRow } from '../files/file.entity.js';
import { MembershipsRepository } from '../files/memberships.repository.js';
import { percentDecode } from '../http/percent-decode.js';
import { whenReady, type MaybePromise } from '../http/when-ready.js';

export interface ResolvedFile {
  file: FileRow;
  /** `null` at the file's own address. At an old one, the query parameters that the alias names. */
  aliasParameters: string[] | null;
  /** Found through a playlist's collections, which are read for each request. */
  isBeside?: true;
}

export interface MediaPath {
  /** Decoded, and not yet known to be well-formed. */
  id: string;
  /** What follows the id, as it was sent. */
  rest: string;
}

const MEDIA_PATH = /^\/media(?:\/([^/?]*)(?:\/([^?]*?))?)?\/?(?:\?|$)/;

/** The parts of a path and query under `/media`, or `null` for any other. */
export function mediaPathOf(target: string): MediaPath | null {
  const match = MEDIA_PATH.exec(target);
  if (!match) return null;
  const [, id = '', rest = ''] = match;
  return { id: id.includes('%') ? percentDecode(id) : id, rest };
}

/** Decides which file an address names. `FileAccess` decides whether the caller may read it. */
@Injectable()
export class FileResolver {
  constructor(
    private readonly lookup: FileLookup,
    private readonly memberships: MembershipsRepository,
  ) {}

  /** `target` is a path and query as a client sent them. */
  resolve(host: string | undefined, target: string): MaybePromise<ResolvedFile | null> {
    const path = mediaPathOf(target);
    if (!path || !isFileId(path.id)) return this.byAlias(host, target);
    return whenReady(this.lookup.byId(path.id), (file) => {
      if (!file) return this.byAlias(host, target);
      if (isOwnName(path.rest, file)) return { file, aliasParameters: null };
      return whenReady(this.byAlias(host, target), (alias) => alias ?? this.below(file, path.rest));
    });
  }

  /** Any name leads to the file, except that a player asks here for what a playlist names. */
  private below(file: FileRow, rest: string): MaybePromise<ResolvedFile | null> {
    const own = rest.includes('/') ? null : { file, aliasParameters: null };
    if (!isPlaylist(file)) return own;
    const path = percentDecode(rest);
    const mayBeItsName = !path.includes('.') || isPlaylist({ name: path, contentType: '' });
    return this.beside(file, path).then((other) => {
      if (other === undefined) return mayBeItsName ? own : null;
      return other && { file: other, aliasParameters: null, isBeside: true };
    });
  }

  /**
   * The public file at a path relative to a playlist, in a collection that has both. `null` for any
   * file beside a private playlist, since a link's token does not carry over.
   */
  private async beside(playlist: FileRow, relative: string): Promise<FileRow | null | undefined> {
    for (const { version, path } of await this.memberships.ofFiles([playlist.id])) {
      const key = pathKeyOf(posix.join(posix.dirname(path), normalPath(relative)));
      const id = await this.memberships.fileIdAt(version, key);
      const file = id === null || id === playlist.id ? null : await this.lookup.byId(id);
      if (file && playlist.visibility === 'private') return null;
      if (file?.visibility === 'public') return file;
    }
    return undefined;
  }

  private byAlias(host: string | undefined, target: string): MaybePromise<ResolvedFile | null> {
    return whenReady(this.lookup.byAlias(host, target), (match) =>
      match ? { file: match.file, aliasParameters: match.parameterNames } : null,
    );
  }
}

function isOwnName(segment: string, { name }: FileRow): boolean {
  if (segment.includes('/')) return false;
  if (segment === '' || segment === name) return true;
  return percentDecode(segment).normalize('NFC') === name.normalize('NFC');
}
