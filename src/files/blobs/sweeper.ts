import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { ThisNode } from '../../platform/cluster/this-node.js';
import { Database } from '../../platform/database/database.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { BlobsRepository } from './blobs.repository.js';
import { LooseKeys, SWEEP_GRACE_MS, sweepJob, sweepJobs } from './loose-keys.js';

const KEYS_AT_ONCE = 500;

/**
 * Removes abandoned writes and the bytes of deleted files. It never lists the store: bytes that
 * the database does not name may belong to a newer database than this one.
 */
@Injectable()
@HandlesJobs(sweepJobs)
export class Sweeper implements JobHandler<null> {
  constructor(
    private readonly database: Database,
    private readonly blobs: BlobsRepository,
    private readonly installation: InstallationRepository,
    private readonly looseKeys: LooseKeys,
    private readonly node: ThisNode,
    private readonly store: BlobStore,
  ) {}

  async findWork(): Promise<NewJob<null>[]> {
    // Here and not in the job, which may run on another node: only this one knows its keys in use.
    await this.doomAbandoned();
    return (await this.removableKeys(1)).length > 0 ? [sweepJob] : [];
  }

  async run({ signal }: Job<null>): Promise<void> {
    await this.removeDoomed(signal);
  }

  /** Sweeps all that is doomed or abandoned by now, and gives the number of keys it removed. */
  async sweep(): Promise<number> {
    const graceLeft = ((await this.blobs.lastDoomedAt()) ?? 0) + SWEEP_GRACE_MS - Date.now();
    await sleep(Math.min(SWEEP_GRACE_MS, Math.max(0, graceLeft)) + 1);
    await this.doomAbandoned();
    await this.removeLateWrites();
    return this.removeDoomed();
  }

  private async removeDoomed(signal?: AbortSignal): Promise<number> {
    for (let total = 0; ;) {
      signal?.throwIfAborted();
      const keys = await this.removableKeys(KEYS_AT_ONCE);
      if (keys.length === 0) return total;
      await this.remove(keys);
      total += keys.length;
    }
  }

  /**
   * The bytes go first: their row is the only record of them. An abandoned write may land after its
   * removal, so its row stays until the key has been removed a second time.
   */
  private async remove(keys: string[]): Promise<void> {
    const { lateWriteMs } = this.store;
    await this.store.remove(keys);
    await this.database.write(async (tx) => {
      const [blobs, now] = [this.blobs.in(tx), Date.now()];
      if (lateWriteMs > 0) await blobs.postponeAbandoned(keys, now + lateWriteMs);
      await blobs.deleteDoomedBy(now, keys);
    });
  }

  /** Takes what has landed by now, ahead of that second time. */
  private async removeLateWrites(): Promise<void> {
    for (let after = ''; ;) {
      const keys = await this.blobs.postponed(after, KEYS_AT_ONCE);
      if (keys.length === 0) return;
      await this.store.remove(keys);
      after = keys.at(-1) ?? after;
    }
  }

  private async removableKeys(limit: number): Promise<string[]> {
    const now = Date.now();
    const keys = await this.blobs.doomedBy(now - SWEEP_GRACE_MS, limit);
    if (keys.length === 0) return keys;
    // A backup holds the sweep while it copies. Asked last, so a hold covers all that is doomed later.
    return ((await this.installation.find())?.sweepHeldUntil ?? 0) > now ? [] : keys;
  }

  /** Once doomed, a key can no longer be committed, even by a writer wrongly thought dead. */
  private async doomAbandoned(): Promise<void> {
    const pending = await this.blobs.pendingOfNoOtherNode(this.node.id);
    const abandoned = pending.filter((key) => !this.looseKeys.isInUse(key));
    if (abandoned.length === 0) return;
    await this.database.write((tx) => this.blobs.in(tx).doomPending(abandoned));
  }
}
