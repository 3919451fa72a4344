// How long a job stays with a worker that has died or frozen, on PostgreSQL.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { folder, MiB, result, seconds } from './harness.mjs';
import { startPostgres } from './postgres.mjs';
import { startStowage } from './servers.mjs';

const PART = `FROM pgboss.job WHERE name = 'read-audit-part' AND state = 'active'`;
const PATIENCE_MS = 30_000;

async function connect(url) {
  const client = new pg.Client(url);
  await client.connect();
  return client;
}

async function untilRow(client, sql) {
  const deadline = performance.now() + PATIENCE_MS;
  while ((await client.query(sql)).rowCount === 0) {
    if (performance.now() > deadline) throw new Error(`Nothing came of: ${sql}`);
    await sleep(10);
  }
}

/** A trigger stretches the worker's next commit, in which it has the job's row locked. */
async function freezeInWrite(worker, client) {
  await client.query(`
    CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN PERFORM pg_sleep(0.3); RETURN NEW; END';
    CREATE TRIGGER linger AFTER UPDATE ON pgboss.job FOR EACH ROW
      WHEN (NEW.name = 'read-audit-part' AND current_setting('lock_timeout') = '1s')
      EXECUTE FUNCTION linger()`);
  const session = 'SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND';
  await untilRow(client, `${session} wait_event = 'PgSleep'`);
  process.kill(worker.pid, 'SIGSTOP');
  return async () => {
    await untilRow(client, `${session} state = 'idle in transaction'`);
    const free = await client.query(`SELECT 1 ${PART} FOR UPDATE SKIP LOCKED`);
    if (free.rowCount > 0) throw new Error("The frozen worker does not hold the job's row.");
  };
}

const failures = {
  killed: (worker) => void process.kill(worker.pid, 'SIGKILL'),
  frozen: (worker) => void process.kill(worker.pid, 'SIGSTOP'),
  "frozen in a write that holds the job's row": freezeInWrite,
};

async function secondsToMove(server, serverUrl, fail) {
  const name = `bench_${randomBytes(6).toString('hex')}`;
  await server.query(`CREATE DATABASE ${name}`);
  const databaseUrl = Object.assign(new URL(serverUrl), {
    pathname: name,
  }).href;
  // At this rate the audit's one part lasts an hour.
  const more = ['--audit-rate', '1KiB', '--processes', '0'];
  const start = () =>
    startStowage(folder(`work/${name}`), folder('work/files'), {
      pinned: false,
      databaseUrl,
      more,
    });
  const client = await connect(databaseUrl);
  const workers = [];
  try {
    const first = await start();
    workers.push(first);
    await first.api('POST', '/api/files', randomBytes(4 * MiB));
    await first.api('POST', '/api/audits');
    await untilRow(client, `SELECT 1 ${PART}`);
    workers.push(await start());
    // Just after a renewal, when the lease has longest to run.
    await untilRow(client, `SELECT 1 ${PART} AND started_on > now() - interval '50 ms'`);
    const check = await fail(first, client);
    return await seconds(async () => {
      await check?.();
      await untilRow(client, `SELECT 1 ${PART} AND retry_count = 1`);
    });
  } finally {
    // A frozen worker would not hear a gentler signal.
    for (const { pid } of workers) if (existsSync(`/proc/${pid}`)) process.kill(pid, 'SIGKILL');
    await client.end();
    await server.query(`DROP DATABASE ${name} (FORCE)`);
  }
}

export async function* failover() {
  const postgres = await startPostgres();
  const server = await connect(postgres.url);
  for (const [how, fail] of Object.entries(failures)) {
    const taken = await secondsToMove(server, postgres.url, fail);
    yield result(`A worker is ${how}`, 'Until another has its job', taken, 's');
  }
  await server.end();
  await postgres.stop();
}
