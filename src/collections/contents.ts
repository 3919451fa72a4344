import { Injectable, type OnModuleInit } from '@nestjs/common';
import { pathKeyOf } from '../files/collection-paths.js';
import { FileWrites } from '../files/file-writes.js';
import type { Transaction } from '../platform/database/database.js';
import { JobQueue } from '../platform/jobs/job-queue.js';
import type { JobKind } from '../platform/jobs/job.js';
import type { CollectionFileRow, PartFileRow, PartRow } from './collection.entity.js';
import { CollectionsRepository } from './collections.repository.js';
import { ContentsRepository } from './contents.repository.js';

/** The data is the version. */
export const discardJobs: JobKind<number> = { name: 'discard-version', concurrency: 1 };

export const ROWS_DELETED_AT_ONCE = 1000;

export type NewFile = Pick<CollectionFileRow, 'fileId' | 'path'>;

export interface NewPart extends Omit<PartRow, 'version'> {
  files: Pick<PartFileRow, 'fileId' | 'role'>[];
}

/** Changes the files and parts of a version. */
@Injectable()
export class Contents implements OnModuleInit {
  constructor(
    private readonly collections: CollectionsRepository,
    private readonly contents: ContentsRepository,
    private readonly fileWrites: FileWrites,
    private readonly queue: JobQueue,
  ) {}

  onModuleInit(): void {
    this.fileWrites.beforeDelete((tx, fileIds) => this.removeFiles(tx, fileIds));
  }

  /** Keeps a deletion of files from changing a draft until the transaction ends. */
  lockDraft(tx: Transaction, version: number): Promise<void> {
    return this.contents.in(tx).lockVersion(version);
  }

  /** Gives the ids that were new. A file whose path is taken goes into a folder named by its id. */
  async addFiles(tx: Transaction, version: number, files: NewFile[]): Promise<string[]> {
    const contents = this.contents.in(tx);
    const ids = files.map(({ fileId }) => fileId);
    const present = await contents.filesWithAnyOf(version, 'fileId', ids);
    const seen = new Set(present.map(({ fileId }) => fileId));
    const fresh = files.filter(({ fileId }) => !seen.has(fileId) && seen.add(fileId));

    for (let waiting = fresh; waiting.length > 0;) {
      const rows = waiting.map((file) => ({ ...file, version, pathKey: pathKeyOf(file.path) }));
      const keys = rows.map(({ pathKey }) => pathKey);
      const holders = await contents.filesWithAnyOf(version, 'pathKey', keys);
      const taken = new Set(holders.map(({ pathKey }) => pathKey));
      const free = new Set(rows.filter(({ pathKey }) => !taken.has(pathKey) && taken.add(pathKey)));
      await contents.insertFiles([...free]);
      waiting = rows
        .filter((row) => !free.has(row))
        .map(({ fileId, path }) => ({ fileId, path: `${fileId}/${path}` }));
    }
    return fresh.map(({ fileId }) => fileId);
  }

  /** Their files must have been added. */
  addParts(tx: Transaction, version: number, parts: NewPart[]): Promise<void> {
    return this.contents.in(tx).insertParts(
      parts.map((part) => ({ ...part, version })),
      parts.flatMap(({ number, files }) =>
        files.map((file, slot) => ({ ...file, version, part: number, slot })),
      ),
    );
  }

  /** From one version, or from all. A part goes with its last file. */
  async removeFiles(tx: Transaction, fileIds: string[], version?: number): Promise<void> {
    const gone = await this.contents.in(tx).deleteFiles(fileIds, version);
    if (gone.files.length === 0) return;
    const collections = this.collections.in(tx);
    const changed = await collections.withVersions(gone.files);
    const byVersion = new Map(changed.map((collection) => [collection.version, collection]));
    for (const [count, versions] of [
      ['fileCount', gone.files],
      ['partCount', gone.parts],
    ] as const) {
      for (const one of versions) {
        const collection = byVersion.get(one);
        if (collection) collection[count] -= 1;
      }
    }
    for (const collection of changed) await collections.save(collection);
  }

  /** Deletes a version that nothing uses any more: at once if it is small, and else by a job. */
  async discard(tx: Transaction, version: number | null): Promise<void> {
    const contents = this.contents.in(tx);
    if (version === null || !(await contents.deleteSomeOf(version, ROWS_DELETED_AT_ONCE))) return;
    await contents.markDiscarded(version);
    await this.queue.add(tx, discardJobs, [{ key: String(version), data: version }]);
  }
}
