import { beforeEach, expect, it } from 'vitest';
import { schema } from '../../dist/src/app/schema.js';
import { BlobsRepository } from '../../dist/src/files/blobs/blobs.repository.js';
import { openDatabase } from '../../dist/src/platform/database/open-database.js';
import { scratchDirectory } from './scratch.js';

export const blob = (key, size = 1) => ({ key, sha256: `of ${key}`, size });
export const blobsOf = (database) => new BlobsRepository(database);
export const insert = (database, ...blobs) =>
  database.write((tx) => blobsOf(database).in(tx).insert(blobs));
export const keysIn = async (database) =>
  (await blobsOf(database).page('', 100)).map(({ key }) => key);

/** What both engines must do. `urlOfNew` gives `null` for SQLite. */
export function databaseContract(urlOfNew) {
  let database;
  beforeEach(async () => {
    const settings = { databaseUrl: await urlOfNew(), dataDir: scratchDirectory() };
    database = await openDatabase(settings, schema);
    return () => database.close();
  });

  it('gets from the migrations exactly the schema that the entities describe', async () => {
    const drift = async () =>
      (await database.dataSource.driver.createSchemaBuilder().log()).upQueries.map((q) => q.query);
    expect(await drift()).toEqual([]);
    await database.write((tx) => tx.manager.query('DROP INDEX blobs_sha256'));
    expect(await drift()).toEqual([expect.stringContaining('blobs_sha256')]);
  });

  it('has an entity for every table, so that a backup leaves none out', async () => {
    const sql = {
      // Triggers fill the search index and its shadow tables as the rows are copied.
      sqlite: `SELECT name FROM sqlite_schema
        WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name NOT LIKE 'search_index%'`,
      postgres: "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'",
    }[database.engine];
    const tables = (await database.manager.query(sql)).map(({ name }) => name);
    const known = database.dataSource.entityMetadatas.map(({ tableName }) => tableName);
    expect(tables.sort()).toEqual([...known, 'migrations'].sort());
  });

  it('can undo every migration', async () => {
    const { dataSource } = database;
    for (let left = dataSource.migrations.length; left > 0; left--) {
      await dataSource.undoLastMigration();
    }
    await expect(keysIn(database)).rejects.toThrow('blobs');
  });

  it('gives large sizes, counts and sums as numbers', async () => {
    await insert(database, blob('a', 2 ** 50), blob('b', 1));
    expect(await blobsOf(database).page('', 1)).toEqual([blob('a', 2 ** 50)]);
    expect(await blobsOf(database).totalBytes()).toBe(2 ** 50 + 1);
    const totals = await database.manager.query(
      'SELECT COUNT(*) AS n, SUM(size) AS sum FROM blobs',
    );
    expect(totals).toEqual([{ n: 2, sum: 2 ** 50 + 1 }]);
  });

  it('binds lists, empty lists, very long lists and awkward text', async () => {
    const awkward = 'b,"{?}\\ :keys $1';
    await insert(database, blob('a'), blob(awkward), blob('c\0d'));
    const found = async (...keys) =>
      (await blobsOf(database).withContent(keys.map((key) => `of ${key}`))).map(({ key }) => key);
    expect(await found(awkward, 'x')).toEqual([awkward]);
    expect(await found()).toEqual([]);
    expect(await found('c\0d')).toHaveLength(1);
    expect(await blobsOf(database).page('a', 100)).toHaveLength(2);
    const many = Array.from({ length: 70_000 }, (_, n) => `of ${n}`);
    expect(await blobsOf(database).withContent([...many, 'of a'])).toEqual([blob('a')]);
  });

  it("rolls back a failed write and no other caller's", async () => {
    // Committed beforehand, since on PostgreSQL the three run side by side and any may be first.
    await insert(database, blob('taken'));
    const outcomes = await Promise.allSettled([
      insert(database, blob('a')),
      insert(database, blob('b'), blob('taken')),
      insert(database, blob('c')),
    ]);
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    expect(await keysIn(database)).toEqual(['a', 'c', 'taken']);
  });

  it('shows a write outside its transaction, and tells its listeners, only once committed', async () => {
    const told = [];
    await database.write(async (tx) => {
      tx.afterCommit(() => told.push('committed'));
      await blobsOf(database)
        .in(tx)
        .insert([blob('a')]);
      expect([await blobsOf(database).in(tx).any(), await keysIn(database)]).toEqual([true, []]);
      expect(told).toEqual([]);
    });
    const failing = database.write(async (tx) => {
      tx.afterCommit(() => told.push('rolled back'));
      throw new Error('no');
    });
    await expect(failing).rejects.toThrow('no');
    expect(told).toEqual(['committed']);
  });
}
