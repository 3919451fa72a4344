import { mkdtemp, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { clientConfig } from '../platform/database/postgres-pool.js';
import { SqliteDatabase } from '../platform/database/sqlite-database.js';
import { sqlitePath } from '../platform/database/sqlite-path.js';
import { errorMessage } from '../platform/errors/problem.js';
import type { LiveDatabase } from './live-database.js';
import { Snapshot } from './snapshot.js';

const ROWS_AT_ONCE = 1000;

/** Its snapshot is a SQLite file too, so that every backup is restored in the same way. */
export class LivePostgres implements LiveDatabase {
  private constructor(private readonly pool: pg.Pool) {}

  static async connect(url: string): Promise<LivePostgres> {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    types.setTypeParser(pg.types.builtins.BOOL, (text) => Number(text === 't'));
    const pool = new pg.Pool({ ...clientConfig(url), types, max: 3 });
    // A lost connection fails its query. Unheard, it would also end the process.
    pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
    try {
      await pool.query('SELECT 1 FROM installation');
    } catch (cause) {
      await pool.end();
      const what = `No installation can be read at STOWAGE_DATABASE_URL: ${errorMessage(cause)}.`;
      throw new Error(what, { cause });
    }
    return new LivePostgres(pool);
  }

  async query<Row>(sql: string, ...values: (string | number)[]): Promise<Row | undefined> {
    return (await this.pool.query(sql, values)).rows[0] as Row | undefined;
  }

  async writeSnapshot(path: string): Promise<void> {
    const folder = await mkdtemp(join(dirname(path), 'rows-'));
    // Opening it makes the empty tables.
    await (await SqliteDatabase.open(folder)).close();
    const client = await this.pool.connect();
    const copy = new Sqlite(sqlitePath(folder));
    try {
      await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
      await requireSameVersion(client, copy);
      copy.exec('PRAGMA foreign_keys = OFF; PRAGMA journal_mode = MEMORY; BEGIN');
      const tables = copy.prepare<[], string>(
        `SELECT name FROM sqlite_schema
         WHERE type = 'table' AND name <> 'migrations' AND name NOT LIKE 'sqlite%'`,
      );
      for (const table of tables.pluck().all()) await copyTable(client, copy, table);
      await client.query('COMMIT');
      copy.exec('COMMIT');
      Snapshot.write(copy, path);
    } finally {
      client.release(true);
      copy.close();
      await rm(folder, { recursive: true });
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}

function ignore(): void {}

async function requireSameVersion(client: pg.PoolClient, copy: Sqlite.Database): Promise<void> {
  const sql = 'SELECT name FROM migrations';
  const theirs = (await client.query<{ name: string }>(sql)).rows.map(({ name }) => name);
  const ours = copy.prepare<[], string>(sql).pluck().all();
  if (theirs.sort().join() === ours.sort().join()) return;
  throw new Error('The database is of another version of Stowage. Back it up with that version.');
}

async function copyTable(
  client: pg.PoolClient,
  copy: Sqlite.Database,
  table: string,
): Promise<void> {
  const columns = copy.prepare(`SELECT * FROM "${table}"`).columns();
  const names = columns.map(({ name }) => `"${name}"`).join(', ');
  const insert = copy.prepare(`INSERT INTO "${table}" VALUES (${columns.map(() => '?').join()})`);
  await client.query(`DECLARE copying NO SCROLL CURSOR FOR SELECT ${names} FROM "${table}"`);
  for (let count = ROWS_AT_ONCE; count === ROWS_AT_ONCE;) {
    const { rows } = await client.query({
      text: `FETCH ${ROWS_AT_ONCE} copying`,
      rowMode: 'array',
    });
    for (const row of rows) insert.run(row);
    count = rows.length;
  }
  await client.query('CLOSE copying');
}
