import { Injectable } from '@nestjs/common';
import { isFileId } from '../files/file-id.js';
import { FileLookup } from '../files/file-lookup.js';
import type { FileRow } from '../files/file.entity.js';
import { percentDecode } from '../http/percent-decode.js';
import { whenReady, type MaybePromise } from './when-ready.js';

export interface ResolvedFile {
  file: FileRow;
  /** `null` at the file's own address. At an old one, the query parameters that the alias names. */
  aliasParameters: string[] | null;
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
  constructor(private readonly lookup: FileLookup) {}

  /** `target` is a path and query as a client sent them. */
  resolve(host: string | undefined, target: string): MaybePromise<ResolvedFile | null> {
    const path = mediaPathOf(target);
    if (!path || !isFileId(path.id) || path.rest.includes('/')) {
      return this.byAlias(host, target, null);
    }
    return whenReady(this.lookup.byId(path.id), (file) => {
      const own = file && { file, aliasParameters: null };
      return own && isOwnName(path.rest, own.file) ? own : this.byAlias(host, target, own);
    });
  }

  private byAlias(
    host: string | undefined,
    target: string,
    otherwise: ResolvedFile | null,
  ): MaybePromise<ResolvedFile | null> {
    return whenReady(this.lookup.byAlias(host, target), (match) =>
      match ? { file: match.file, aliasParameters: match.parameterNames } : otherwise,
    );
  }
}

function isOwnName(segment: string, { name }: FileRow): boolean {
  if (segment === '' || segment === name) return true;
  return percentDecode(segment).normalize('NFC') === name.normalize('NFC');
}
