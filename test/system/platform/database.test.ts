import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import type { Database } from '../../../dist/src/platform/database/database.js';
import { BlobRow } from '../../../dist/src/files/blobs/blob.entity.js';
import { openDatabase } from '../../../dist/src/platform/database/open-database.js';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { startRelay } from '../../support/tcp-relay.js';

const dataDir = await mkdtemp(join(tmpdir(), 'stowage-engines-'));
afterAll(() => rm(dataDir, { recursive: true }));

const blob = (key: string, size = 1): BlobRow => ({ key, sha256: `of ${key}`, size });
const keysIn = (database: Database, clause = '', values: unknown[] = []): Promise<string[]> =>
  database.read.column(`SELECT key FROM blobs ${clause} ORDER BY key`, values);

function engineContract(urlOfNew: () => Promise<string | null>): void {
  let database: Database;
  beforeEach(async () => {
    const directory = await mkdtemp(join(dataDir, 'one-'));
    database = await openDatabase({ databaseUrl: await urlOfNew(), dataDir: directory });
    return () => database.close();
  });

  it('gets from the migrations exactly the schema that the entities describe', async () => {
    const drift = async (): Promise<string[]> =>
      (await database.dataSource.driver.createSchemaBuilder().log()).upQueries.map((q) => q.query);
    expect(await drift()).toEqual([]);
    await database.write((tx) => tx.run('DROP INDEX blobs_sha256'));
    expect(await drift()).toEqual([expect.stringContaining('blobs_sha256')]);
  });

  it('can undo every migration', async () => {
    const { dataSource } = database;
    for (let left = dataSource.migrations.length; left > 0; left--) {
      await dataSource.undoLastMigration();
    }
    await expect(keysIn(database)).rejects.toThrow('blobs');
  });

  it('gives large sizes, counts and sums as numbers', async () => {
    await database.write((tx) => tx.insert(BlobRow, [blob('a', 2 ** 50), blob('b', 1)]));
    expect(await database.read.first(BlobRow, 'ORDER BY key')).toEqual(blob('a', 2 ** 50));
    expect(await database.read.query('SELECT COUNT(*) AS n, SUM(size) AS sum FROM blobs')).toEqual([
      { n: 2, sum: 2 ** 50 + 1 },
    ]);
  });

  it('binds lists, empty lists and awkward text', async () => {
    await database.write((tx) => tx.insert(BlobRow, [blob('a'), blob('b,"{?}\\'), blob('c\0d')]));
    expect(await keysIn(database, 'WHERE key IN ?', [['b,"{?}\\', 'x']])).toEqual(['b,"{?}\\']);
    expect(await keysIn(database, 'WHERE key IN ?', [[]])).toEqual([]);
    expect(await keysIn(database, 'WHERE key NOT IN ?', [['a']])).toHaveLength(2);
    expect(await keysIn(database, 'WHERE key = ?', ['c\0d'])).toHaveLength(1);
  });

  it("rolls back a failed write and no other caller's", async () => {
    const outcomes = await Promise.allSettled([
      database.write((tx) => tx.insert(BlobRow, [blob('a')])),
      database.write((tx) => tx.insert(BlobRow, [blob('b'), blob('a')])),
      database.write((tx) => tx.insert(BlobRow, [blob('c')])),
    ]);
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    expect(await keysIn(database)).toEqual(['a', 'c']);
  });
}

describe('SQLite', () => engineContract(async () => null));

describeWith('postgres', 'PostgreSQL', () => {
  let postgres: TestPostgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());

  async function open(databaseUrl: string): Promise<Database> {
    const database = await openDatabase({ databaseUrl, dataDir });
    onTestFinished(() => database.close());
    return database;
  }

  engineContract(() => postgres.createDatabase());

  it('migrates once for nodes that start together, whose writes then take turns', async () => {
    const url = await postgres.createDatabase();
    const setLevel = `SET default_transaction_isolation = 'repeatable read'`;
    await queryPostgres(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} ${setLevel}`);
    const nodes = await Promise.all([url, url, url, url].map(open));
    await nodes[0].write((tx) => tx.insert(BlobRow, [blob('count', 0)]));
    const increment = (node: Database): Promise<number> =>
      node.write(async (tx) => tx.update(BlobRow, { size: (await tx.first(BlobRow))!.size + 1 }));
    await Promise.all(nodes.flatMap((node) => Array.from({ length: 25 }, () => increment(node))));
    expect(await nodes[1].read.first(BlobRow)).toMatchObject({ size: 100 });
  });

  it('does not acknowledge a write whose failed statement was swallowed', async () => {
    const database = await open(await postgres.createDatabase());
    const writing = database.write(async (tx) => {
      await tx.insert(BlobRow, [blob('a')]);
      await tx.insert(BlobRow, [blob('a')]).catch(() => undefined);
    });
    await expect(writing).rejects.toThrow();
    expect(await keysIn(database)).toEqual([]);
  });

  it('waits for a slow query, gives up on a server that hangs, and recovers', async () => {
    const url = new URL(await postgres.createDatabase());
    const relay = await startRelay(url.port);
    onTestFinished(() => relay.close());
    url.port = String(relay.port);
    const database = await open(url.href);
    expect(await database.read.value('SELECT 1 FROM pg_sleep(3)')).toBe(1);

    relay.freeze(true);
    const away = { code: 'database_unavailable' };
    const writes = Array.from({ length: 50 }, () => database.write((tx) => tx.run('SELECT 1')));
    await Promise.all(
      [keysIn(database), ...writes].map((call) => expect(call).rejects.toMatchObject(away)),
    );
    relay.freeze(false);
    await expect.poll(() => keysIn(database), { timeout: 30_000 }).toEqual([]);
  });

  it('refuses a database that cannot hold every name, and shows no password', async () => {
    const latin = "ENCODING 'LATIN1' LOCALE_PROVIDER libc TEMPLATE template0";
    await queryPostgres(postgres.url, `CREATE DATABASE latin ${latin}`);
    await expect(open(new URL('latin', postgres.url).href)).rejects.toThrow('--encoding=UTF8');

    const absent = new URL('absent', postgres.url);
    absent.password = 'hunter2';
    const { message } = await open(absent.href).catch((error) => error);
    expect(message).toMatch(/STOWAGE_DATABASE_URL.*"absent" does not exist/);
    expect(message).not.toContain('hunter2');
  });
});
