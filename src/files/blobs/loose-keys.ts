import { Injectable } from '@nestjs/common';
import { ThisNode } from '../../platform/cluster/this-node.js';
import { timings } from '../../platform/config/timings.js';
import { Database, type Transaction } from '../../platform/database/database.js';
import { randomId } from '../../platform/database/keys.js';
import { Problem } from '../../platform/errors/problem.js';
import { JobQueue } from '../../platform/jobs/job-queue.js';
import type { JobKind, NewJob } from '../../platform/jobs/job.js';
import { Log } from '../../platform/logging/log.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { BlobsRepository } from './blobs.repository.js';

export const sweepJobs: JobKind<null> = { name: 'sweep-store', concurrency: 1 };
export const sweepJob: NewJob<null> = { key: 'sweep', data: null };

/** Longer than any node caches a file's row, so that none looks for bytes that are gone. */
export const SWEEP_GRACE_MS = 1.5 * timings.rowCache;

/** A key is recorded before its first byte is written, so that a crash leaves nothing unknown. */
@Injectable()
export class LooseKeys {
  private readonly inUse = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly blobs: BlobsRepository,
    private readonly store: BlobStore,
    private readonly queue: JobQueue,
    private readonly node: ThisNode,
    private readonly log: Log,
  ) {}

  /** The keys share a prefix, and so one directory to sync. Pass them all to `release` at last. */
  async reserve(count: number): Promise<string[]> {
    this.database.requireRoom();
    const prefix = randomId().slice(0, 26);
    const keys = Array.from({ length: count }, (_, n) => prefix + n.toString(16).padStart(6, '0'));
    for (const key of keys) this.inUse.add(key);
    try {
      await this.database.write((tx) =>
        this.blobs.in(tx).saveLooseKeys(keys, 'pending', this.node.id),
      );
    } catch (error) {
      this.forget(keys);
      throw error;
    }
    return keys;
  }

  async withKey<Result>(use: (key: string) => Promise<Result>): Promise<Result> {
    const [key] = (await this.reserve(1)) as [string];
    try {
      return await use(key);
    } finally {
      await this.release([key]);
    }
  }

  /** Removes what was written to keys that no commit took. What it cannot, the sweep will. */
  async release(keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    try {
      const taken = await this.database.write(async (tx) => {
        // A commit whose answer was lost may still be on its way.
        await this.blobs.in(tx).untilSettled(keys);
        return this.blobs.in(tx).recorded(keys, ['spool', 'doomed']);
      });
      // A key whose write may still land stays pending, so the sweep takes it for abandoned.
      await this.remove(keys.filter((key) => !taken.has(key) && !this.store.mayStillLand(key)));
    } catch (error) {
      this.log.warn('unused bytes are left for the sweep', { error });
      // Another node's sweep may be the one to remove them.
      await this.store.abandon?.(keys);
    } finally {
      this.forget(keys);
    }
  }

  /** Gives back keys that nothing was written to. If that fails, the sweep takes them. */
  async releaseUntouched(keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    await this.database
      .write((tx) => this.blobs.in(tx).deleteLooseKeys(keys))
      .catch((error: unknown) => this.log.warn('unused keys are left for the sweep', { error }));
    this.forget(keys);
  }

  /** The bytes go first here: their row is the only record of them. */
  private async remove(keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    await this.store.remove(keys);
    await this.database.write((tx) => this.blobs.in(tx).deleteLooseKeys(keys));
  }

  /** Takes pending keys for good. It fails if the sweep, thinking this node dead, came first. */
  async takePending(tx: Transaction, keys: string[]): Promise<void> {
    if ((await this.blobs.in(tx).deletePending(keys)) === keys.length) return;
    throw new Problem('database_unavailable', 'This node lost touch with the database. Try again.');
  }

  /** Keeps a pending key as a manifest that waits to be read, or as a part of an upload. */
  async keepAsSpool(tx: Transaction, key: string): Promise<void> {
    await this.takePending(tx, [key]);
    await this.blobs.in(tx).saveLooseKeys([key], 'spool');
  }

  /** Leaves keys to the sweep. */
  async doom(tx: Transaction, keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    // Last, since their grace starts then, and the transaction may yet have to wait for a lock.
    // A step that a step adds goes behind all the others, which may wait too.
    const save = (): Promise<void> => this.blobs.in(tx).saveLooseKeys(keys, 'doomed');
    tx.beforeCommit(() => tx.beforeCommit(save));
    // SQLite's disk may be too full to add the job later. On PostgreSQL the workers add it, or all
    // deletions would wait for its one key.
    if (this.database.engine === 'postgres') return;
    await this.queue.add(tx, sweepJobs, [{ ...sweepJob, delayMs: SWEEP_GRACE_MS }]);
  }

  isInUse(key: string): boolean {
    return this.inUse.has(key);
  }

  private forget(keys: string[]): void {
    for (const key of keys) this.inUse.delete(key);
  }
}
