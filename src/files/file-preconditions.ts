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

/** The ETag of a file's description. It leaves out URLs, which may differ between nodes. */
export function descriptionTag(view: FileView): string {
  const fields = { ...view, url: undefined, versionedUrl: undefined };
  return `"${createHash('sha256').update(JSON.stringify(fields)).digest('base64url')}"`;
}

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
    if (fields['if-match'] === undefined && fields['if-none-match'] === undefined) return undefined;
    return async (file, tx) => {
      const tags = [descriptionTag(await this.listing.viewOf(file, tx)), ...mediaTags(file)];
      if (allowsChange(fields, tags)) return;
      const detail = `The file is not the version that the request names, so it was left as it is. GET /api/files/${file.id} gives its current ETag.`;
      throw new Problem('precondition_failed', detail);
    };
  }
}
