import { beforeAll, describe, expect, it, vi } from 'vitest';
import { schema } from '../../dist/src/app/schema.js';
import { BatchesRepository } from '../../dist/src/ingest/batches.repository.js';
import { EntriesRepository } from '../../dist/src/ingest/entries.repository.js';
import { IngestsRepository } from '../../dist/src/ingest/ingests.repository.js';
import { openDatabase } from '../../dist/src/platform/database/open-database.js';
import { scratchDirectory } from './scratch.js';

const WAITING = 20_000;
const INGEST = 2;
const ordinals = Array.from({ length: 200 }, (_, n) => 5001 + n);
const identities = ordinals.map((ordinal) => `file ${ordinal}`);
const batch = { ingest: INGEST, repeats: false, firstOrdinal: 5001, lastOrdinal: 5200 };
const outcome = { status: 'created', fileId: 'id', error: null, warnings: null, aliases: null };
const outcomes = ordinals.map((ordinal) => ({ ordinal, ...outcome }));
const page = { after: 0, limit: 100 };

/** What runs for each batch or each poll, and what SQLite's index must narrow it by. */
const QUERIES = {
  progress: [({ ingests }) => ingests.progressOf(INGEST), 'batches_moving'],
  'the next batches': [({ batches }) => batches.first(INGEST, false, 2), 'repeats=?'],
  'the next repeats': [({ batches }) => batches.first(INGEST, true, 2), 'repeats=?'],
  'a batch': [({ batches }) => batches.byKey(batch), 'first_ordinal=?'],
  'moving bytes': [({ batches }) => batches.saveBytesMoving(batch, 5), 'first_ordinal=?'],
  "a batch's end": [({ batches }) => batches.delete(batch), 'first_ordinal=?'],
  "a batch's entries": [({ entries }) => entries.pendingOf(batch), 'ordinal>? AND ordinal<?'],
  "a batch's repeats": [
    ({ entries }) => entries.pendingOf({ ...batch, repeats: true }),
    'ordinal>? AND ordinal<?',
  ],
  'known identities': [({ entries }) => entries.knownIdentities(INGEST, identities), 'identity=?'],
  'their files': [({ entries }) => entries.withIdentities(INGEST, identities), 'identity=?'],
  'one identity': [({ entries }) => entries.withIdentity(INGEST, 'none'), 'identity=?'],
  'a stand-in': [({ entries }) => entries.standInFor(INGEST, ['none', 'other']), 'identity=?'],
  outcomes: [({ entries }) => entries.saveOutcomes(INGEST, outcomes), 'ordinal=?'],
  'a page of entries': [({ entries }) => entries.page(INGEST, page), 'ordinal>?'],
  failures: [({ entries }) => entries.page(INGEST, { ...page, status: 'failed' }), 'status=?'],
  'sizes of failures': [
    ({ entries }) => entries.sizes(INGEST, { ...page, status: 'failed' }),
    'status=?',
  ],
};

function addIngest(database, seq, count, status) {
  const numbers = `WITH RECURSIVE numbers (n) AS
    (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count})`;
  return database.write(async ({ manager }) => {
    await manager.query(`INSERT INTO ingests (seq, id, status, options, report, progress, created_at)
      VALUES (${seq}, '${seq}', 'running', '{}', '{}', '{"counts":{"pending":${200 * count}}}', 0)`);
    await manager.query(`${numbers}
      INSERT INTO entries (ingest, ordinal, declared, declared_size, identity, status)
      SELECT ${seq}, n, '{}', 0, 'file ' || n, '${status}' FROM numbers`);
    await manager.query(
      `${numbers} INSERT INTO batches SELECT ${seq}, FALSE, n, n, 0 FROM numbers`,
    );
  });
}

/** No query of a running ingest goes through what waits. `urlOfNew` gives `null` for SQLite. */
export function backlogContract(urlOfNew) {
  let database;
  beforeAll(async () => {
    database = await openDatabase(
      { databaseUrl: await urlOfNew(), dataDir: scratchDirectory() },
      schema,
    );
    await addIngest(database, 1, 2000, 'created');
    if (database.engine === 'postgres') {
      for (const table of ['entries', 'batches'])
        await database.manager.query(`ALTER TABLE ${table} SET (autovacuum_enabled = false)`);
      await database.manager.query('ANALYZE');
    }
    await addIngest(database, INGEST, WAITING, 'pending');
    return () => database.close();
  });

  const repositoriesIn = (tx) => ({
    ingests: new IngestsRepository(database).in(tx),
    entries: new EntriesRepository(database).in(tx),
    batches: new BatchesRepository(database).in(tx),
  });

  async function rowsRead({ manager }) {
    const [{ rows }] = await manager.query(
      `SELECT SUM(pg_stat_get_xact_tuples_returned(oid)) AS rows FROM pg_class
       WHERE relnamespace = 'public'::regnamespace`,
    );
    return rows;
  }

  async function stepsOf(query, tx) {
    const spy = vi.spyOn(tx.manager.queryRunner, 'query');
    await query(repositoriesIn(tx));
    const calls = [...spy.mock.calls];
    spy.mockRestore();
    const plans = calls.map(([sql, values]) =>
      tx.manager.query(`EXPLAIN QUERY PLAN ${sql}`, values),
    );
    return (await Promise.all(plans)).flat().map(({ detail }) => detail);
  }

  async function expectNarrow(query, narrowing, tx) {
    if (database.engine === 'postgres') {
      const before = await rowsRead(tx);
      await query(repositoriesIn(tx));
      expect((await rowsRead(tx)) - before).toBeLessThan(1000);
      return;
    }
    const steps = await stepsOf(query, tx);
    const searches = steps.filter((step) =>
      /^SCAN (entr|batch|one|Entry|Batch)|\(ingest=/i.test(step),
    );
    expect(searches).not.toEqual([]);
    for (const search of searches) expect(search).toMatch(narrowing);
    expect(steps.join()).not.toContain('ORDER BY');
  }

  function expectAllNarrow() {
    it.each(Object.entries(QUERIES))('reads few rows for %s', async (_, [query, narrowing]) => {
      const undone = new Error('undone');
      const checking = database.write(async (tx) => {
        await expectNarrow(query, narrowing, tx);
        throw undone;
      });
      await expect(checking).rejects.toBe(undone);
    });
  }

  it('tells the number of batches from the pending entries when there are many', async () => {
    await expect(new BatchesRepository(database).count()).resolves.toBe(2000 + WAITING);
  });

  describe('before the database has statistics of the ingest', expectAllNarrow);

  describe('once it has', () => {
    beforeAll(async () => {
      if (database.engine === 'postgres') await database.manager.query('ANALYZE');
    });
    expectAllNarrow();
  });
}
