import { Injectable } from '@nestjs/common';
import { Database } from '../../platform/database/database.js';
import { LooseKeyRow } from './blob.entity.js';
import { randomId } from '../../platform/database/keys.js';
import type { Session } from '../../platform/database/session.js';
import { ThisNode } from '../../platform/cluster/this-node.js';
import { Log } from '../../platform/logging/log.js';
import { Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';

/** A key is recorded before its first byte is written, so that a crash leaves nothing unknown. */
@Injectable()
export class LooseKeys {
  private readonly inUse = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly store: BlobStore,
    private readonly node: ThisNode,
    private readonly log: Log,
  ) {}

  /** The keys share a prefix, and so one directory to sync. Pass them all to `release` at last. */
  async reserve(count: number): Promise<string[]> {
    this.database.requireRoom();
    const prefix = randomId().slice(0, 26);
    const keys = Array.from({ length: count }, (_, n) => prefix + n.toString(16).padStart(6, '0'));
    const [owner, since] = [this.node.id, Date.now()];
    const rows = keys.map((key): LooseKeyRow => ({ key, state: 'pending', owner, since }));
    for (const key of keys) this.inUse.add(key);
    try {
      await this.database.write((tx) => tx.insert(LooseKeyRow, rows));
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
      // Asked inside a write, where a commit whose answer was lost has settled one way or the other.
      const unused = await this.database.write(async (tx) => {
        const taken = await tx.column<string>(
          `SELECT key FROM blobs WHERE key IN ?
           UNION ALL SELECT key FROM loose_keys WHERE state <> 'pending' AND key IN ?`,
          [keys, keys],
        );
        const takenKeys = new Set(taken);
        return keys.filter((key) => !takenKeys.has(key));
      });
      await this.remove(unused);
    } catch (error) {
      this.log.warn('unused bytes are left for the sweep', { error });
    } finally {
      this.forget(keys);
    }
  }

  /** Gives back keys that nothing was written to. If that fails, the sweep takes them. */
  async releaseUntouched(keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    await this.database
      .write((tx) => tx.run('DELETE FROM loose_keys WHERE key IN ?', [keys]))
      .catch((error: unknown) => this.log.warn('unused keys are left for the sweep', { error }));
    this.forget(keys);
  }

  /** The bytes go first here: their row is the only record of them. */
  async remove(keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    await this.store.remove(keys);
    await this.database.write((tx) => tx.run('DELETE FROM loose_keys WHERE key IN ?', [keys]));
  }

  isInUse(key: string): boolean {
    return this.inUse.has(key);
  }

  private forget(keys: string[]): void {
    for (const key of keys) this.inUse.delete(key);
  }
}

/** Takes pending keys for good. It fails if the sweep, thinking this node dead, came first. */
export async function takePending(tx: Session, keys: string[]): Promise<void> {
  const sql = "DELETE FROM loose_keys WHERE state = 'pending' AND key IN ?";
  if ((await tx.run(sql, [keys])) === keys.length) return;
  throw new Problem('database_unavailable', 'This node lost touch with the database. Try again.');
}

export async function markKeys(
  tx: Session,
  keys: string[],
  state: 'spool' | 'doomed',
): Promise<void> {
  const rows = keys.map((key) => ({ key, state, owner: null, since: Date.now() }));
  await tx.upsert(LooseKeyRow, rows);
}
