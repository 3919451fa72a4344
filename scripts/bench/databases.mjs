import { randomBytes } from 'node:crypto';
import pg from 'pg';

const server = process.env.BENCH_POSTGRES_URL;

async function onServer(sql) {
  const client = new pg.Client(server);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

/** An empty database on the server in `BENCH_POSTGRES_URL`. Without that, its URL is `null`. */
export async function newDatabase() {
  if (!server) return { databaseUrl: null, drop: async () => undefined };
  const name = `bench_${randomBytes(8).toString('hex')}`;
  await onServer(`CREATE DATABASE ${name}`);
  return {
    databaseUrl: Object.assign(new URL(server), { pathname: name }).href,
    drop: () => onServer(`DROP DATABASE ${name} (FORCE)`),
  };
}
