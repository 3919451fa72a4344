import { Injectable } from '@nestjs/common';
import type { Transaction } from '../platform/database/database.js';
import { Blobs } from './blobs/blobs.js';
import { searchText } from './file-rows.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';

export interface FileChange {
  file: FileRow;
  changes: Partial<FileRow>;
}

/** Changes and deletes files, and keeps their search text, renditions and blobs in step. */
@Injectable()
export class FileWrites {
  constructor(
    private readonly files: FilesRepository,
    private readonly blobs: Blobs,
  ) {}

  async updateMany(tx: Transaction, updates: FileChange[]): Promise<FileRow[]> {
    const files = this.files.in(tx);
    const results: FileRow[] = [];
    const leftBlobs: (string | null)[] = [];
    for (const { file, changes } of updates) {
      const given = Object.entries<unknown>(changes).filter(([, value]) => value !== undefined);
      const updated: FileRow = Object.assign({}, file, Object.fromEntries(given));
      updated.search = searchText(updated);
      await files.update(file.id, { ...changes, search: updated.search });
      const { visibility, linkSalt } = updated;
      if (visibility !== file.visibility || linkSalt !== file.linkSalt) {
        await files.updateRenditionsOf(file.id, { visibility, linkSalt });
      }
      if (updated.blobKey !== file.blobKey) leftBlobs.push(file.blobKey);
      results.push(updated);
    }
    // Only now, since one file may take the blob that another has just left.
    await this.blobs.dropUnused(tx, leftBlobs);
    return results;
  }

  async update(tx: Transaction, file: FileRow, changes: Partial<FileRow>): Promise<FileRow> {
    return (await this.updateMany(tx, [{ file, changes }]))[0] ?? file;
  }

  /** Deletes a file with its renditions and aliases. Bytes in a root are never touched. */
  async delete(tx: Transaction, file: FileRow): Promise<void> {
    const renditions = await this.files.in(tx).renditionsOf(file.id);
    await this.files.in(tx).delete(file);
    const keys = [file, ...renditions].map(({ blobKey }) => blobKey);
    await this.blobs.dropUnused(tx, keys);
  }
}
