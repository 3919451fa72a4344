import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { FileRow } from '../../files/file.entity.js';
import { InPlaceFiles } from '../../files/in-place-files.js';
import { isProblem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { CutoverRepository } from './cutover.repository.js';

type Fault = 'unavailable' | 'changed' | null;
export type FaultFinder = (file: FileRow) => Promise<Fault>;

/** Tells what is wrong with a file's bytes, as far as that shows without reading them. */
@Injectable()
export class FileFaults {
  constructor(
    private readonly records: CutoverRepository,
    private readonly store: BlobStore,
    private readonly inPlace: InPlaceFiles,
  ) {}

  /** For one check, since it remembers its answers. */
  async finder(): Promise<FaultFinder> {
    const changes = await this.records.latestChanges();
    const findings = new Map(changes.map(({ fileId, detail }) => [fileId, detail]));
    const known = new LRUCache<string, Promise<Fault>>({ max: 10_000 });
    return (file) => {
      const fault =
        known.get(file.id) ??
        (file.blobKey === null
          ? this.inRoot(file)
          : this.inStore(file.blobKey, file.size, findings.get(file.id)));
      known.set(file.id, fault);
      return fault;
    };
  }

  private async inStore(key: string, size: number, finding = ''): Promise<Fault> {
    const storedSize = await this.store.sizeOf(key);
    if (storedSize === null) return 'unavailable';
    // A finding names its blob. A repair gives the bytes a new key, which ends the finding.
    return storedSize !== size || finding.includes(key) ? 'changed' : null;
  }

  private async inRoot(file: FileRow): Promise<Fault> {
    try {
      const { source, size, stamp } = await this.inPlace.openRootFile(file);
      await source.close();
      return size !== file.size || file.drift?.stamp === stamp ? 'changed' : null;
    } catch (error) {
      if (!isProblem(error) || error.code === 'busy') throw error;
      return 'unavailable';
    }
  }
}
