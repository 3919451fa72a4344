import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { CONTENT_CODINGS } from '../http/content-coding.js';
import { derivedTag } from '../http/etag.js';
import { allowsChange } from '../http/preconditions.js';
import type { RequestFields } from '../http/request-fields.js';
import type { Transaction } from '../platform/database/database.js';
import { Problem } from '../platform/errors/problem.js';
import { FileListing } from './file-listing.js';
import type { FileView } from './file-schemas.js';
import type { FileRow } from './file.entity.js';

/** Throws unless the file may be changed. Only a check inside the change's transaction is final. */
export type Precondition = (file: FileRow, tx?: Transaction) => Promise<void>;

const digest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url');

/**
 * The ETag of a file's description. It leaves out URLs, which may differ between nodes. What is
 * filled in in the background comes after a dot, and is nobody's change for `If-Match` to guard.
 */
export function descriptionTag(view: FileView): string {
  const { width, height, duration, pages, playback, ...rest } = view;
  const fields = { ...rest, url: undefined, versionedUrl: undefined, playableUrl: undefined };
  return `"${digest(fields)}.${digest([width, height, duration, pages, playback]).slice(0, 12)}"`;
}

const withoutFacts = (tags: string): string => tags.replace(/\.[\w-]{12}"/g, '"');

/** The ETags under which `/media` serves a file's bytes. */
function mediaTags({ sha256 }: FileRow): string[] {
  const tag = `"${sha256}"`;
  return [tag, ...CONTENT_CODINGS.map((coding) => derivedTag(tag, coding))];
}

/** Applies `If-Match` and `If-None-Match` to changes of a file. */
@Injectable()
export class FilePreconditions {
  constructor(private readonly listing: FileListing) {}

  of(fields: RequestFields): Precondition | undefined {
    const [match, noneMatch] = [fields['if-match'], fields['if-none-match']];
    if (match === undefined && noneMatch === undefined) return undefined;
    const named = {
      'if-match': match && withoutFacts(match),
      'if-none-match': noneMatch && withoutFacts(noneMatch),
    };
    return async (file, tx) => {
      const tags = [descriptionTag(await this.listing.viewOf(file, tx)), ...mediaTags(file)];
      if (allowsChange(named, tags.map(withoutFacts))) return;
      const detail = `The file is not the version that the request names, so it was left as it is. GET /api/files/${file.id} gives its current ETag.`;
      throw new Problem('precondition_failed', detail);
    };
  }
}
