import PgBoss from 'pg-boss';
import type { QueryRunner } from 'typeorm';
import { timings } from '../config/timings.js';
import { BEGIN, type PostgresDatabase } from '../database/postgres-database.js';
import { isProblem } from '../errors/problem.js';
import type { Log } from '../logging/log.js';
import { JobStore, type TakenJob } from './job-store.js';
import type { JobKind, NewJob } from './job.js';

const wholeSeconds = (ms: number): number => Math.ceil(ms / 1000);

const SEND_OPTIONS = {
  expireInSeconds: wholeSeconds(timings.jobLease),
  retryDelay: wholeSeconds(timings.jobRetry),
  retryLimit: 2 ** 31 - 1,
  // By default a job that has waited for 14 days is dropped.
  retentionDays: 36_500,
};

interface Payload {
  group: string;
  /** As text, since `jsonb` refuses some strings that JSON allows. */
  json: string;
}

/**
 * pg-boss holds, hands out, expires and retries the jobs. The SQL here adds what it lacks: a
 * heartbeat, a check that a job is still this worker's, and finding jobs by key or group.
 */
export class PgBossRepository extends JobStore {
  private readonly boss: PgBoss;

  constructor(
    protected override readonly database: PostgresDatabase,
    log: Log,
  ) {
    super(database);
    this.boss = new PgBoss({
      // Its own pool would wait for ever on a server that hangs. It sends whole transactions as one
      // text, so a failure needs the rollback that this gives.
      db: {
        executeSql: (sql, values) =>
          database.onOneConnection((runner) => execute(runner, sql, values)),
      },
      schedule: false,
      archiveCompletedAfterSeconds: 120,
      deleteAfterMinutes: 10,
    });
    this.boss.on('error', (error) => {
      // The heartbeat reports an outage already.
      const level = isProblem(error, 'database_unavailable') ? 'debug' : 'warn';
      log[level]('the job queue could not be maintained', { error });
    });
  }

  open(kinds: JobKind[]): Promise<void> {
    // Each queue is a partition of one table, and nodes that attach them together can deadlock.
    return this.database.whileNoOtherNodeStarts(async () => {
      await this.boss.start();
      for (const { name } of kinds) await this.boss.createQueue(name);
    });
  }

  close(): Promise<void> {
    return this.boss.stop({ graceful: false });
  }

  async unfinishedKeys({ name }: JobKind, keys: string[]): Promise<string[]> {
    const rows = await this.manager.query<{ key: string }[]>(
      `SELECT singleton_key AS key FROM pgboss.job
       WHERE name = $1 AND singleton_key = ANY($2) AND state < 'completed'`,
      [name, keys],
    );
    return rows.map(({ key }) => key);
  }

  async add({ name }: JobKind, job: Required<NewJob>): Promise<void> {
    const payload: Payload = { group: job.group, json: JSON.stringify(job.data) };
    const id = await this.boss.send(name, payload, {
      ...SEND_OPTIONS,
      ...this.inTransaction,
      singletonKey: job.key,
      priority: job.priority,
      startAfter: `${job.delayMs} milliseconds`,
    });
    if (id === null) throw new Error(`No handler is registered for jobs of the kind "${name}".`);
    // pg-boss orders equals by this, and would give all jobs of one transaction the same time.
    const sql = 'UPDATE pgboss.job SET created_on = clock_timestamp() WHERE name = $1 AND id = $2';
    await this.manager.query(sql, [name, id]);
  }

  take(kind: JobKind, fullGroups: string[]): Promise<TakenJob | null> {
    if (fullGroups.length === 0) return this.fetch(kind);
    // pg-boss cannot be told which jobs to pass over, but it passes over locked ones.
    return this.database.onOneConnection(async (runner) => {
      await runner.query(BEGIN);
      await runner.query(
        `SELECT 1 FROM pgboss.job WHERE name = $1 AND state < 'active' AND data->>'group' = ANY($2)
         FOR UPDATE SKIP LOCKED`,
        [kind.name, fullGroups],
      );
      const job = await this.fetch(kind);
      await runner.query('ROLLBACK');
      return job;
    });
  }

  override keepHeld(job: TakenJob): Promise<boolean> {
    return this.isHeld(job, 'FOR UPDATE');
  }

  async isHeld({ kind, id, attempt }: TakenJob, locking = ''): Promise<boolean> {
    const rows = await this.manager.query<unknown[]>(
      `SELECT 1 FROM pgboss.job
       WHERE name = $1 AND id = $2 AND state = 'active' AND retry_count = $3 ${locking}`,
      [kind.name, id, attempt - 1],
    );
    return rows.length > 0;
  }

  async complete({ kind, id }: TakenJob): Promise<void> {
    await this.boss.complete(kind.name, id, {}, this.inTransaction);
  }

  async fail({ kind, id }: TakenJob): Promise<void> {
    await this.boss.fail(kind.name, id, {}, this.inTransaction);
  }

  async cancel(kind: JobKind, group: string): Promise<void> {
    const { name } = kind;
    const rows = await this.manager.query<{ id: string }[]>(
      `SELECT id FROM pgboss.job WHERE name = $1 AND data->>'group' = $2 AND state < 'completed'`,
      [name, group],
    );
    if (rows.length === 0) return;
    const ids = rows.map(({ id }) => id);
    await this.boss.cancel(name, ids, this.inTransaction);
    // An expiry at the same moment replaces a job's row, which the cancellation then misses.
    await this.cancel(kind, group);
  }

  async renewLeases(running: TakenJob[]): Promise<void> {
    for (const { kind, id, attempt } of running) {
      await this.manager.query(
        `UPDATE pgboss.job SET started_on = clock_timestamp()
         WHERE name = $1 AND id = $2 AND state = 'active' AND retry_count = $3`,
        [kind.name, id, attempt - 1],
      );
    }
    await this.boss.expire();
  }

  /** pg-boss answers an outage with no job. The node's heartbeat reports it. */
  private async fetch(kind: JobKind): Promise<TakenJob | null> {
    const [job] = await this.boss.fetch<Payload>(kind.name, { includeMetadata: true });
    if (!job) return null;
    const { group, json } = job.data;
    const key = job.singletonKey ?? '';
    return { kind, id: job.id, key, group, data: JSON.parse(json), attempt: job.retryCount + 1 };
  }

  private get inTransaction(): PgBoss.ConnectionOptions {
    const runner = this.manager.queryRunner;
    if (!runner) throw new Error('Jobs are changed only within a transaction.');
    return { db: { executeSql: (sql, values) => execute(runner, sql, values) } };
  }
}

async function execute(
  runner: QueryRunner,
  sql: string,
  values: unknown[] = [],
): Promise<{ rows: unknown[] }> {
  return { rows: (await runner.query(sql, values, true)).records };
}
