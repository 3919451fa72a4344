import { timings } from '../config/timings.js';
import type { Database } from '../database/database.js';
import { NodeRow } from './node.entity.js';
import { randomId } from '../database/keys.js';
import type { Session } from '../database/session.js';
import type { Log } from '../logging/log.js';

export const HEARTBEAT_MS = timings.heartbeat;
export const DEAD_AFTER_MS = 5 * HEARTBEAT_MS;
const GRACE_MS = 3 * HEARTBEAT_MS;

/** SQL for a row whose `owner` column names no living node. */
export const UNOWNED = '(owner IS NULL OR owner NOT IN (SELECT id FROM nodes))';

/** PostgreSQL's clock, so that a node whose own is wrong is not taken for dead. */
export async function sharedTime(session: Session): Promise<number> {
  const sql = 'SELECT (EXTRACT(EPOCH FROM clock_timestamp()) * 1000)::bigint';
  return Number(await session.value<number>(sql));
}

/** This process among those that share the database. What it claims lapses when it dies. */
export class ThisNode {
  readonly id = randomId();
  private heartbeat?: NodeJS.Timeout;
  private lastBeat = 0;
  private inTouchSince = 0;

  constructor(
    private readonly database: Database,
    private readonly log: Log,
    private readonly settings: Record<string, string> = {},
  ) {}

  async join(): Promise<void> {
    // With SQLite this process holds the directory's lock, so any other node is dead.
    const isAlone = this.database.engine === 'sqlite';
    await this.database.write(async (tx) => {
      if (isAlone) await tx.run('DELETE FROM nodes');
      await tx.insert(NodeRow, [this.row(isAlone ? Date.now() : await sharedTime(tx))]);
    });
    if (!isAlone) this.scheduleHeartbeat();
  }

  /** Frees this node's claims at once, where a crash would hold them until it is found dead. */
  async leave(): Promise<void> {
    clearTimeout(this.heartbeat);
    this.heartbeat = undefined;
    await this.database
      .write((tx) => tx.run('DELETE FROM nodes WHERE id = ?', [this.id]))
      .catch((error: unknown) => this.log.warn('could not sign off', { error }));
  }

  private row(seenAt: number): NodeRow {
    return { id: this.id, seenAt, settings: this.settings };
  }

  private scheduleHeartbeat(): void {
    this.heartbeat = setTimeout(() => {
      void this.beat().then(() => {
        if (this.heartbeat) this.scheduleHeartbeat();
      });
    }, HEARTBEAT_MS).unref();
  }

  private async beat(): Promise<void> {
    try {
      await this.database.write(async (tx) => {
        const now = await sharedTime(tx);
        await tx.upsert(NodeRow, [this.row(now)]);
        // After an outage every node looks dead, so they get time to show that they are not.
        if (now - this.lastBeat > GRACE_MS) this.inTouchSince = now;
        this.lastBeat = now;
        if (now - this.inTouchSince < GRACE_MS) return;
        await tx.run('DELETE FROM nodes WHERE seen_at < ?', [now - DEAD_AFTER_MS]);
      });
    } catch (error) {
      this.log.warn('heartbeat failed', { error });
    }
  }
}
