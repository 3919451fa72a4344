import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { schema } from '../../../dist/src/app/schema.js';
import { AliasesRepository } from '../../../dist/src/files/aliases/aliases.repository.js';
import { LooseKeys } from '../../../dist/src/files/blobs/loose-keys.js';
import { NodesRepository } from '../../../dist/src/platform/cluster/nodes.repository.js';
import { ThisNode } from '../../../dist/src/platform/cluster/this-node.js';
import { openDatabase } from '../../../dist/src/platform/database/open-database.js';
import { backlogContract } from '../../support/backlog-contract.js';
import {
  blob,
  blobsOf,
  databaseContract,
  insert,
  keysIn,
} from '../../support/database-contract.js';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/service.js';
import { startRelay } from '../../support/tcp-relay.js';

describeWith('postgres', 'PostgreSQL', () => {
  let postgres: TestPostgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());

  async function open(databaseUrl: string) {
    const database = await openDatabase({ databaseUrl, dataDir: '' }, schema);
    onTestFinished(() => database.close());
    return database;
  }

  describe('as either engine', () => databaseContract(() => postgres.createDatabase()));
  describe('with a backlog', () => backlogContract(() => postgres.createDatabase()));

  it('migrates once for nodes that start together, whose writes take turns at a lock', async () => {
    const url = await postgres.createDatabase();
    const setLevel = `SET default_transaction_isolation = 'repeatable read'`;
    await queryPostgres(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} ${setLevel}`);
    const nodes = await Promise.all([url, url, url, url].map(open));
    await insert(nodes[0], blob('count', 0));
    const increment = (node) =>
      node.write(async (tx) => {
        const [{ size }] = await blobsOf(node).in(tx).withContent(['of count']);
        await tx.manager.query('UPDATE blobs SET size = $1', [size + 1]);
      });
    await Promise.all(nodes.flatMap((node) => Array.from({ length: 25 }, () => increment(node))));
    expect(await blobsOf(nodes[1]).page('', 1)).toMatchObject([{ size: 100 }]);
  });

  it('runs a write again after a deadlock, and locks more names than the server has room for', async () => {
    const database = await open(await postgres.createDatabase());
    const names = (side) => Array.from({ length: 10_000 }, (_, n) => `${side} ${n}`);
    const holders = new Set();
    const cross = (first, second) =>
      database.write(async (tx) => {
        await blobsOf(database).in(tx).withContent(names(first));
        holders.add(first);
        await eventually(() => holders.size === 2);
        await blobsOf(database).in(tx).withContent(names(second));
        await blobsOf(database)
          .in(tx)
          .insert([blob(first)]);
      });
    await Promise.all([cross('a', 'b'), cross('b', 'a')]);
    expect(await keysIn(database)).toEqual(['a', 'b']);
    expect(await database.manager.query('SELECT id FROM locks')).toEqual([]);
  });

  describe('with aliases that bring their own numbers', () => {
    async function openWithAliases() {
      const database = await open(await postgres.createDatabase());
      await database.manager.query('ALTER TABLE aliases DROP CONSTRAINT aliases_file_fk');
      const add = async (tx, path, seq) => {
        const row = {
          seq,
          path,
          address: path,
          pathKey: null,
          parameters: 0,
          host: '',
          fileId: 'f',
        };
        await new AliasesRepository(database).in(tx).insert([row]);
        return row.seq;
      };
      return { database, add };
    }

    it('gives other writers later ones, before those are committed', async () => {
      const { database, add } = await openWithAliases();
      const drawn = await database.write(async (tx) => {
        await add(tx, '/imported', 50);
        return database.write((other) => add(other, '/new', 0));
      });
      expect(drawn).toBeGreaterThan(50);
    });

    it('runs a write again however often its number is taken, but not its address', async () => {
      const { database, add } = await openWithAliases();
      await database.write((tx) => add(tx, '/imported', 50));
      let attempts = 0;
      await database.write((tx) => add(tx, '/new', ++attempts < 6 ? 50 : 0));
      expect(attempts).toBe(6);
      await expect(database.write((tx) => add(tx, '/new', 0))).rejects.toThrow('aliases_address');
    });
  });

  it('starts the grace of a doomed key after every step that may wait', async () => {
    const database = await open(await postgres.createDatabase());
    let waitedUntil = Infinity;
    await database.write(async (tx) => {
      await new LooseKeys(database, blobsOf(database)).doom(tx, ['key']);
      tx.beforeCommit(async () => {
        await tx.manager.query('SELECT pg_sleep(0.01)');
        waitedUntil = Date.now();
      });
    });
    expect(await blobsOf(database).lastDoomedAt()).toBeGreaterThanOrEqual(waitedUntil);
  });

  it('records a heartbeat while every turn to write is taken', async () => {
    const database = await open(await postgres.createDatabase());
    const nodes = new NodesRepository(database);
    const node = new ThisNode({ role: 'all' }, database, nodes, console);
    await node.join({});
    const seenAt = async () => (await nodes.all())[0].seenAt;
    const joinedAt = await seenAt();
    let isOver = false;
    const writes = Array.from({ length: 20 }, () =>
      database.write((tx) =>
        eventually(async () => (await tx.manager.query('SELECT 1')) && isOver),
      ),
    );
    try {
      await eventually(async () => (await seenAt()) > joinedAt, 30_000);
    } finally {
      isOver = true;
      await Promise.all(writes);
      await node.beforeApplicationShutdown();
    }
  });

  it('has the server end a write whose node froze, and sets nothing beyond that write', async () => {
    const database = await open(await postgres.createDatabase());
    const sql = `SELECT current_setting('idle_in_transaction_session_timeout') AS limit`;
    expect(await database.write((tx) => tx.manager.query(sql))).toEqual([{ limit: '6s' }]);
    expect(await database.manager.query(sql)).toEqual([{ limit: '0' }]);
  });

  it('does not acknowledge a write whose failed statement was swallowed', async () => {
    const database = await open(await postgres.createDatabase());
    const writing = database.write(async (tx) => {
      const blobs = blobsOf(database).in(tx);
      await blobs.insert([blob('a')]);
      await blobs.insert([blob('a')]).catch(() => undefined);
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
    expect(await database.manager.query('SELECT 1 AS n FROM pg_sleep(3)')).toEqual([{ n: 1 }]);

    relay.freeze(true);
    const away = { code: 'database_unavailable' };
    const writes = Array.from({ length: 50 }, () =>
      database.write((tx) => tx.manager.query('SELECT 1')),
    );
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

    const readOnly = new URL(await postgres.createDatabase());
    readOnly.searchParams.set('options', '-c default_transaction_read_only=on');
    await expect(open(readOnly.href)).rejects.toThrow('read-only transaction');

    const absent = new URL('absent', postgres.url);
    absent.password = 'hunter2';
    const { message } = await open(absent.href).catch((error) => error);
    expect(message).toMatch(/STOWAGE_DATABASE_URL.*"absent" does not exist/);
    expect(message).not.toContain('hunter2');
  });
});
