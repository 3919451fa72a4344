import { Injectable } from '@nestjs/common';
import type { FileRow } from '../files/file.entity.js';
import { InPlaceFiles } from '../files/in-place-files.js';
import type { ByteSource } from '../http/byte-source.js';
import { readContent } from '../media/sending/read-content.js';
import { Problem, isProblem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { closeSource } from '../platform/storage/read-bytes.js';

const MAX_BYTES = 256 * 1024;

/** Only the charset is kept: a comma or a quote in another parameter would end the type early. */
function uriType(contentType: string): string {
  const essence = contentType.replace(/\s*;.*/s, '');
  const charset = /;\s*charset="?([\w.:-]+)/i.exec(contentType)?.[1];
  // Without one, a data URI's text is read as ASCII.
  return essence.startsWith('text/') ? `${essence};charset=${charset ?? 'utf-8'}` : essence;
}

@Injectable()
export class DataUris {
  constructor(
    private readonly store: BlobStore,
    private readonly inPlace: InPlaceFiles,
  ) {}

  /** `null` for a file too large to be worth putting in a page. */
  async of(file: FileRow): Promise<string | null> {
    if (file.size > MAX_BYTES) return null;
    const { source, size } = await this.open(file);
    if (size > MAX_BYTES) {
      // An in-place file can have grown.
      await closeSource(source);
      return null;
    }
    try {
      const bytes = await readContent({ size, open: () => source });
      return `data:${uriType(file.contentType)};base64,${bytes.toString('base64')}`;
    } catch (cause) {
      if (isProblem(cause)) throw cause;
      throw new Problem('bytes_missing', "The file's bytes cannot be read. Run an audit.", {
        cause,
      });
    }
  }

  private async open(file: FileRow): Promise<{ source: ByteSource; size: number }> {
    if (file.blobKey === null) return this.inPlace.open(file);
    return { source: await this.store.open(file.blobKey), size: file.size };
  }
}
