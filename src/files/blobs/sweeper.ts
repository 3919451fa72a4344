import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { timings } from '../../platform/config/timings.js';
import { Database } from '../../platform/database/database.js';
import { LooseKeyRow } from './blob.entity.js';
import { Jobs } from '../../platform/jobs/jobs.js';
import { ThisNode, UNOWNED } from '../../platform/cluster/this-node.js';
import { LooseKeys } from './loose-keys.js';

/** Longer than any node caches a file's row, so that none looks for bytes that are gone. */
const GRACE_MS = 1.5 * timings.rowCache;
const KEYS_AT_ONCE = 500;

/**
 * Removes abandoned writes and the bytes of deleted files. It never lists the store: bytes that
 * the database does not name may belong to a better database than this one.
 */
@Injectable()
export class Sweeper implements OnModuleInit {
  constructor(
    private readonly database: Database,
    private readonly looseKeys: LooseKeys,
    private readonly node: ThisNode,
    private readonly jobs: Jobs,
  ) {}

  onModuleInit(): void {
    this.jobs.define({ name: 'sweep', concurrency: 1, step: async () => (await this.step()) > 0 });
  }

  /** Sweeps all that is doomed or abandoned by now, and gives the number of keys it removed. */
  async sweep(): Promise<number> {
    const latest = await this.database.read.value<number>(
      "SELECT MAX(since) FROM loose_keys WHERE state = 'doomed'",
    );
    await sleep(Math.min(GRACE_MS, Math.max(0, (latest ?? 0) + GRACE_MS - Date.now())) + 1);
    let total = 0;
    for (let removed = 1; removed > 0; total += removed) removed = await this.step();
    return total;
  }

  private async step(): Promise<number> {
    await this.doomAbandoned();
    const now = Date.now();
    // A backup holds the sweep while it copies.
    const keys = await this.database.read.column<string>(
      `SELECT key FROM loose_keys WHERE state = 'doomed' AND since <= ?
       AND (SELECT sweep_held_until FROM installation) <= ? LIMIT ${KEYS_AT_ONCE}`,
      [now - GRACE_MS, now],
    );
    await this.looseKeys.remove(keys);
    return keys.length;
  }

  /** Once doomed, a key can no longer be committed, even by a writer wrongly thought dead. */
  private async doomAbandoned(): Promise<void> {
    const pending = await this.database.read.column<string>(
      `SELECT key FROM loose_keys WHERE state = 'pending' AND (owner = ? OR ${UNOWNED})`,
      [this.node.id],
    );
    const abandoned = pending.filter((key) => !this.looseKeys.isInUse(key));
    if (abandoned.length === 0) return;
    const doomed = { state: 'doomed', owner: null, since: 0 } as const;
    await this.database.write((tx) =>
      tx.update(LooseKeyRow, doomed, "WHERE state = 'pending' AND key IN ?", [abandoned]),
    );
  }
}
