import { randomBytes } from 'node:crypto';
import pg from 'pg';

export async function query(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

/** An empty database on a PostgreSQL server. Without a server, its URL is `null`. */
export async function newDatabase(server = process.env.BENCH_POSTGRES_URL) {
  if (!server) return { databaseUrl: null, drop: async () => undefined };
  const name = `bench_${randomBytes(8).toString('hex')}`;
  await query(server, `CREATE DATABASE ${name}`);
  return {
    databaseUrl: Object.assign(new URL(server), { pathname: name }).href,
    drop: () => query(server, `DROP DATABASE ${name} (FORCE)`),
  };
}
