import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { timings } from '../config/timings.js';
import { Database, type Transaction, type Work } from '../database/database.js';
import { randomId } from '../database/keys.js';
import { Log } from '../logging/log.js';
import { NodesRepository } from './nodes.repository.js';
import type { SettingDigests } from './shared-settings.js';

export const DEAD_AFTER_MS = 5 * timings.heartbeat;
const GRACE_MS = 3 * timings.heartbeat;

/** This process among those that share the database. */
@Injectable()
export class ThisNode implements BeforeApplicationShutdown {
  readonly id = randomId();
  /** Set while this node has a row. */
  private digests?: SettingDigests;
  private heartbeat?: NodeJS.Timeout;
  private beating?: Promise<void>;
  private lastBeat = 0;
  private inTouchSince = 0;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly nodes: NodesRepository,
    private readonly log: Log,
  ) {}

  async join(digests: SettingDigests): Promise<void> {
    // With SQLite this process holds the directory's lock, so any other node is dead.
    const isAlone = this.database.engine === 'sqlite';
    await this.database.write(async (tx) => {
      if (isAlone) await this.nodes.in(tx).deleteAll();
      await this.saveRow(tx, digests);
    });
    this.digests = digests;
    if (!isAlone) this.scheduleHeartbeat();
  }

  /** Leaves at once, where a crashed node keeps its row until it counts as dead. */
  async beforeApplicationShutdown(): Promise<void> {
    if (!this.digests) return;
    this.digests = undefined;
    clearTimeout(this.heartbeat);
    await this.beating;
    await this.database
      .write((tx) => this.nodes.in(tx).delete([this.id]))
      .catch((error: unknown) => this.log.warn('could not sign off', { error }));
  }

  /** Gives the time that it recorded. */
  private async saveRow(tx: Transaction, digests: SettingDigests): Promise<number> {
    const seenAt = await this.nodes.in(tx).sharedTime();
    await this.nodes
      .in(tx)
      .save({ id: this.id, seenAt, settings: digests, role: this.settings.role });
    return seenAt;
  }

  private scheduleHeartbeat(): void {
    const { digests } = this;
    if (!digests) return;
    this.heartbeat = setTimeout(() => {
      this.beating = this.beat(digests).then(() => this.scheduleHeartbeat());
    }, timings.heartbeat).unref();
  }

  private async beat(digests: SettingDigests): Promise<void> {
    const work: Work<void> = async (tx) => {
      const now = await this.saveRow(tx, digests);
      // After an outage every node looks dead, so they get time to show that they are not.
      if (now - this.lastBeat > GRACE_MS) this.inTouchSince = now;
      this.lastBeat = now;
      if (now - this.inTouchSince < GRACE_MS) return;
      await this.nodes.in(tx).deleteSeenBefore(now - DEAD_AFTER_MS);
    };
    try {
      // The other writes may all be waiting for a frozen node's locks.
      await this.database.write(work, { isUrgent: true });
    } catch (error) {
      this.log.warn('heartbeat failed', { error });
    }
  }
}
