import PgBoss from 'pg-boss';
import type { QueryRunner } from 'typeorm';
import { timings } from '../config/timings.js';
import type { PostgresDatabase } from '../database/postgres-database.js';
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

const HELD = `name = $1 AND id = $2 AND state = 'active' AND retry_count = $3`;

interface Payload {
  group: string;
  /** As text, since `jsonb` refuses some strings that JSON allows. */
  json: string;
}

/**
 * pg-boss holds, hands out and retries the jobs. The SQL here adds what it lacks: leases,
 * a check that a job is still this worker's, and finding jobs by key or group.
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
      await runner.query(this.database.beginWrite());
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

  /** It renews the lease too, since `renewLeases` passes over the row while this has it locked. */
  override async keepHeld({ kind, id, attempt }: TakenJob): Promise<boolean> {
    const [, count] = await this.manager.query<[unknown, number]>(
      `UPDATE pgboss.job SET ${this.renewal} WHERE ${HELD}`,
      [kind.name, id, attempt - 1],
    );
    return count > 0;
  }

  async isHeld({ kind, id, attempt }: TakenJob): Promise<boolean> {
    const sql = `SELECT 1 FROM pgboss.job WHERE ${HELD}`;
    return (await this.manager.query<unknown[]>(sql, [kind.name, id, attempt - 1])).length > 0;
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

  /** It waits for no lock, or one frozen node would cost all the others their leases. */
  async renewLeases(running: TakenJob[]): Promise<void> {
    await this.renew(running);
    // pg-boss's own expiry waits for locks, and then pauses the job as if it had failed.
    await this.manager.query(
      `UPDATE pgboss.job SET state = 'retry' WHERE (name, id) IN (
         SELECT name, id FROM pgboss.job WHERE state = 'active' AND started_on + expire_in < now()
         FOR UPDATE SKIP LOCKED)`,
    );
  }

  private async renew(jobs: TakenJob[]): Promise<void> {
    if (jobs.length === 0) return;
    await this.manager.query(
      `UPDATE pgboss.job SET ${this.renewal} WHERE (name, id) IN (
         SELECT name, id FROM pgboss.job WHERE state = 'active' AND (name, id, retry_count) IN (
           SELECT * FROM unnest($1::text[], $2::uuid[], $3::integer[]))
         FOR UPDATE SKIP LOCKED)`,
      [
        jobs.map(({ kind }) => kind.name),
        jobs.map(({ id }) => id),
        jobs.map(({ attempt }) => attempt - 1),
      ],
    );
  }

  private get renewal(): string {
    return `started_on = clock_timestamp(), expire_in = interval '${this.database.lease.ms()} ms'`;
  }

  /** pg-boss answers an outage with no job. The node's heartbeat reports it. */
  private async fetch(kind: JobKind): Promise<TakenJob | null> {
    const [job] = await this.boss.fetch<Payload>(kind.name, { includeMetadata: true });
    if (!job) return null;
    const { group, json } = job.data;
    const key = job.singletonKey ?? '';
    const data: unknown = JSON.parse(json);
    const taken = { kind, id: job.id, key, group, data, attempt: job.retryCount + 1 };
    // The job may keep this process silent from its first step.
    if (this.database.lease.ms() > timings.jobLease) await this.renew([taken]);
    return taken;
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
