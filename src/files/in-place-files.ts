import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { DescriptorSource } from '../http/byte-source.js';
import { Database } from '../platform/database/database.js';
import { isProblem, Problem } from '../platform/errors/problem.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import { Log } from '../platform/logging/log.js';
import { currentStamp, Roots, type RootFile } from '../platform/storage/roots.js';
import { measureSource } from './blobs/measure.js';
import { FileLookup } from './file-lookup.js';
import type { FileRow } from './file.entity.js';
import { FilesRepository } from './files.repository.js';

const MAX_WAITING_REHASHES = 10_000;

export interface InPlaceContent {
  /** Whoever receives it closes it. */
  source: DescriptorSource;
  size: number;
  /** The SHA-256, or for a weak tag a digest of what is known of the changed file. */
  contentKey: string;
  weak: boolean;
  modifiedAt: number;
}

/** Files served from a root, where they can change or vanish without our being told. */
@Injectable()
export class InPlaceFiles {
  private readonly rehashing = new Set<string>();
  private readonly oneAtATime = pLimit(1);

  constructor(
    private readonly roots: Roots,
    private readonly database: Database,
    private readonly files: FilesRepository,
    private readonly lookup: FileLookup,
    private readonly jobs: JobRunner,
    private readonly log: Log,
  ) {}

  /** Takes size and validators from the opened file. Any failure is a 503. */
  async open(file: FileRow): Promise<InPlaceContent> {
    const { source, size, stamp, ctimeMs } = await this.openRootFile(file).catch(unreachable);
    const { drift } = file;
    if (stamp === file.stamp && !drift) {
      return { source, size, contentKey: file.sha256, weak: false, modifiedAt: file.modifiedAt };
    }
    if (stamp !== (drift?.stamp ?? file.stamp)) this.rehashSoon(file.id);
    // Only an audit finds a change that left the stamp alone, so its finding must mark the version.
    const finding = drift?.stamp === stamp && stamp === file.stamp ? drift : null;
    const contentKey = createHash('sha256')
      .update(`${file.id} ${stamp} ${finding?.sha256 ?? ''}`)
      .digest('hex');
    const changedAt = Math.max(ctimeMs, finding?.foundAt ?? 0, file.modifiedAt + 1000);
    return { source, size, contentKey, weak: true, modifiedAt: changedAt };
  }

  openRootFile(file: FileRow): Promise<RootFile> {
    return this.roots.open(file.root ?? '', file.path ?? '');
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
    await this.lookup.invalidateAfter(
      this.database.write((tx) => this.files.in(tx).updateInPlace(file, { ...changes, factsDue })),
    );
  }

  private rehashSoon(id: string): void {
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

/** Anyone can see this answer, so it names no path. The log has the cause. */
function unreachable(cause: unknown): never {
  if (!isProblem(cause) || cause.code === 'busy') throw cause;
  const code = cause.code === 'root_unavailable' ? cause.code : 'bytes_missing';
  throw new Problem(code, "This file's bytes cannot be reached now. Try again later.", { cause });
}
