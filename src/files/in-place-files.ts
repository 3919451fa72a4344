import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Database } from '../platform/database/database.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import { Log } from '../platform/logging/log.js';
import { currentStamp } from '../platform/storage/root-file.js';
import { Roots } from '../platform/storage/roots.js';
import { measureSource } from './blobs/measure.js';
import { FileLookup } from './file-lookup.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';
import { InPlaceReader } from './in-place-reader.js';

const MAX_WAITING_REHASHES = 10_000;

/** Also hashes the files that are found changed, and records what they hold now. */
@Injectable()
export class InPlaceFiles extends InPlaceReader {
  private readonly rehashing = new Set<string>();
  private readonly oneAtATime = pLimit(1);

  constructor(
    roots: Roots,
    private readonly database: Database,
    private readonly files: FilesRepository,
    private readonly lookup: FileLookup,
    private readonly jobs: JobRunner,
    private readonly log: Log,
  ) {
    super(roots, (id) => this.rehashSoon(id));
  }

  /** Records what hashing the file found. The registered checksum is never overwritten. */
  async record(file: FileRow, seen: { stamp: string; sha256: string }): Promise<void> {
    const { stamp, sha256 } = seen;
    const isSame = sha256 === file.sha256;
    const isKnown = isSame
      ? stamp === file.stamp && !file.drift
      : stamp === file.drift?.stamp && sha256 === file.drift.sha256;
    if (isKnown) return;
    const changes = isSame
      ? { stamp, drift: null }
      : { drift: { stamp, sha256, foundAt: Date.now() } };
    const factsDue = file.facts && file.facts.sha256 !== sha256 ? Date.now() : undefined;
    await this.database.write((tx) =>
      this.files.in(tx).updateInPlace(file, { ...changes, factsDue }),
    );
  }

  rehashSoon(id: string): void {
    if (this.rehashing.has(id) || this.rehashing.size >= MAX_WAITING_REHASHES) return;
    this.rehashing.add(id);
    this.oneAtATime(() => this.rehash(id))
      .catch((error: unknown) => {
        if (!this.jobs.signal.aborted) this.log.warn('could not rehash a file', { id, error });
      })
      .finally(() => this.rehashing.delete(id));
  }

  private async rehash(id: string): Promise<void> {
    const { signal } = this.jobs;
    signal.throwIfAborted();
    const file = await this.lookup.byId(id);
    if (!file?.root) return;
    const { source, size, stamp } = await this.openRootFile(file);
    try {
      const { sha256 } = (await measureSource(source, size, { signal })).checksums;
      if (currentStamp(source) === stamp) await this.record(file, { stamp, sha256 });
    } finally {
      await source.close();
    }
  }
}
