import { Injectable } from '@nestjs/common';
import type { Transaction } from '../platform/database/database.js';
import { Blobs } from './blobs/blobs.js';
import { searchText } from './file-rows.js';
import type { FileRow, Visibility } from './file.entity.js';
import { FilesRepository } from './files.repository.js';

export interface FileChange {
  file: FileRow;
  changes: Partial<FileRow>;
}

/** The options of the ingest whose files are being deleted. */
interface UndoneIngest {
  visibility?: Visibility;
}

type DeleteListener = (tx: Transaction, fileIds: string[]) => Promise<void>;

/** Changes and deletes files, and keeps their search text, renditions and blobs in step. */
@Injectable()
export class FileWrites {
  private readonly deleteListeners: DeleteListener[] = [];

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
      if (updated.renditionOf && updated.renditionOf !== file.renditionOf) {
        // A rendition has none of its own.
        const { renditionOf } = updated;
        await files.updateRenditionsOf(file.id, { renditionOf, visibility, linkSalt });
      } else if (visibility !== file.visibility || linkSalt !== file.linkSalt) {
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

  /** Lets a feature that refers to files let go of them, in the transaction that deletes them. */
  beforeDelete(listener: DeleteListener): void {
    this.deleteListeners.push(listener);
  }

  /** Deletes files with their renditions and aliases. Bytes in a root are never touched. */
  async delete(tx: Transaction, named: FileRow[], undone?: UndoneIngest): Promise<void> {
    const files = this.files.in(tx);
    const renditions = await files.renditionsOf(named.map(({ id }) => id));
    const byId = new Map([...named, ...renditions].map((file) => [file.id, file]));
    const all = [...byId.values()];
    for (const listener of this.deleteListeners) await listener(tx, [...byId.keys()]);
    await files.delete([...byId.keys()]);
    await files.saveTombstones(
      all.map((file) => {
        const { id, sourceKey, sha256, modifiedAt } = file;
        // An undo takes back the ingest's choice of visibility, but not a user's.
        const { edited } = byId.get(file.renditionOf ?? id) ?? file;
        const isIngestsChoice = undone?.visibility === 'private' && !edited?.includes('visibility');
        const visibility = isIngestsChoice ? null : file.visibility;
        return { id, sourceKey, sha256, modifiedAt, visibility, undone: undone !== undefined };
      }),
    );
    await this.blobs.dropUnused(
      tx,
      all.map(({ blobKey }) => blobKey),
    );
  }
}
