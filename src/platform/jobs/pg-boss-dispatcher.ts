import PgBoss from 'pg-boss';
import type { Database } from '../database/database.js';
import { PostgresPool } from '../database/postgres-pool.js';
import type { Log } from '../logging/log.js';
import { isProblem } from '../errors/problem.js';
import type { Dispatcher } from './dispatcher.js';

/**
 * A pg-boss job says only that there is work of one kind. The work is claimed in our own tables,
 * in the transaction that records its outcome, so a job that is lost or repeated does no harm.
 */
export class PgBossDispatcher implements Dispatcher {
  private readonly pool: PostgresPool;
  private readonly boss: PgBoss;
  private readonly sending = new Map<string, { again: boolean }>();
  private started = false;

  constructor(
    url: string,
    private readonly database: Database,
    private readonly log: Log,
  ) {
    // Its own pool would wait for ever on a server that hangs.
    this.pool = new PostgresPool(url, 2);
    this.boss = new PgBoss({
      db: { executeSql: (sql, values) => this.executeSql(sql, values) },
      schedule: false,
      archiveCompletedAfterSeconds: 120,
      deleteAfterMinutes: 10,
    });
    this.boss.on('error', (error) => this.report(error));
  }

  async start(jobNames: string[], onWork?: (jobName: string) => void): Promise<void> {
    // Each queue is a partition of one table, and nodes that attach them together can deadlock.
    await this.database.whileNoOtherNodeStarts(async () => {
      await this.boss.start();
      // A short queue holds one waiting job at most, so announcements cannot pile up.
      for (const name of jobNames) {
        await this.boss.createQueue(name, { name, policy: 'short', retryLimit: 0 });
      }
    });
    this.started = true;
    if (!onWork) return;
    for (const name of jobNames) {
      await this.boss.work(name, { pollingIntervalSeconds: 0.5 }, () => {
        onWork(name);
        return Promise.resolve();
      });
    }
  }

  announce(jobName: string): void {
    const sending = this.sending.get(jobName);
    if (sending) sending.again = true;
    else if (this.started) void this.send(jobName);
  }

  async stop(): Promise<void> {
    this.started = false;
    await this.boss.stop({ graceful: false }).catch((error: unknown) => this.report(error));
    await this.pool.close();
  }

  private async send(jobName: string): Promise<void> {
    const sending = { again: false };
    this.sending.set(jobName, sending);
    await this.boss.send(jobName, {}).catch((error: unknown) => this.report(error));
    this.sending.delete(jobName);
    if (sending.again) this.announce(jobName);
  }

  private executeSql(sql: string, values: unknown[] = []): Promise<{ rows: unknown[] }> {
    return this.pool.use(async (execute) => {
      try {
        return { rows: (await execute(sql, values)).records };
      } catch (error) {
        // pg-boss sends whole transactions as one text, and a failure leaves one open.
        await execute('ROLLBACK', []).catch(() => undefined);
        throw error;
      }
    });
  }

  /** The heartbeat reports an outage already. */
  private report(error: unknown): void {
    const level = isProblem(error, 'database_unavailable') ? 'debug' : 'warn';
    this.log[level]('the job queue failed', { error });
  }
}
