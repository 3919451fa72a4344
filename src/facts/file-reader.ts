import { Injectable } from '@nestjs/common';
import type { FileRow } from '../files/file.entity.js';
import { InPlaceFiles } from '../files/in-place-files.js';
import type { ByteSource } from '../http/byte-source.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { closeSource } from '../platform/storage/read-bytes.js';

const SHORTEST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 15 * 60_000;

export interface OpenFile {
  source: ByteSource;
  size: number;
}

/** When to go back to a file whose bytes could not be reached. The pause grows with its age. */
export function retryTime({ createdAt }: FileRow): number {
  const now = Date.now();
  return now + Math.min(LONGEST_PAUSE_MS, SHORTEST_PAUSE_MS + Math.max(0, now - createdAt));
}

/** Opens a file's bytes for work in the background, wherever they are kept. */
@Injectable()
export class FileReader {
  constructor(
    private readonly store: BlobStore,
    private readonly inPlace: InPlaceFiles,
  ) {}

  async withBytes<Result>(
    file: FileRow,
    use: (open: OpenFile) => Promise<Result>,
  ): Promise<Result> {
    const opened =
      file.blobKey === null
        ? await this.inPlace.openRootFile(file)
        : { source: await this.store.open(file.blobKey), size: file.size };
    try {
      return await use(opened);
    } finally {
      await closeSource(opened.source);
    }
  }
}
