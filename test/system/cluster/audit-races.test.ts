import { beforeAll, expect, it } from 'vitest';
import { audit, auditWhere, NO_FINDINGS } from '../../support/audits.js';
import { CommitGate } from '../../support/commit-gate.js';
import { nativeManifest } from '../../support/manifests.js';
import { queryPostgres, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually, startService, type Service } from '../../support/service.js';

const FILES = 401;
const END_OF_PART = /UPDATE "audit_parts" SET [^\0]*"outcomes" = /;

describeWith('postgres', 'an audit whose writes overlap with others', () => {
  let database: string;
  let gate: CommitGate;
  let a: Service;
  let b: Service;
  /** It runs no jobs, so a wait of its connections is the cancellation's. */
  let canceller: Service;
  const rows = (sql: string) => queryPostgres(database, sql);
  const ended = (id: string) => auditWhere(a, id, ({ finishedAt }) => finishedAt);
  const endings = (id: string) =>
    (a.output + b.output)
      .split('\n')
      .filter((line) => line.includes('every file intact') && line.includes(id)).length;

  beforeAll(async () => {
    const postgres = await startPostgres();
    atEnd(() => postgres.close());
    database = await postgres.createDatabase();
    gate = new CommitGate(database);
    const env = {
      // The long lease keeps a held write open however busy the machine is.
      STOWAGE_TEST_TIMINGS: 'findWork=200,jobPoll=100,jobLease=60000',
      STOWAGE_AUDIT_RATE: '0',
      STOWAGE_PROCESSES: '0',
      STOWAGE_DATA_DIR: scratchDirectory(),
    };
    a = await startService({ ...env, STOWAGE_DATABASE_URL: await gate.newUrl() });
    b = await startService({ ...env, STOWAGE_DATABASE_URL: await gate.newUrl() });
    canceller = await startService({
      ...env,
      STOWAGE_ROLE: 'serve',
      STOWAGE_DATABASE_URL: `${database}?application_name=canceller`,
    });
    const files = Object.fromEntries(Array.from({ length: FILES }, (_, n) => [`${n}.txt`, 'x']));
    writeFiles(`${a.inbox}/item`, files);
    const { counts } = await a.ingest(nativeManifest(Object.keys(files)), {
      mode: 'in-place',
      dir: 'item',
    });
    expect(counts.created).toBe(FILES);
  });

  it('counts both of two parts that end together, and ends once', async () => {
    const holding = gate.hold(END_OF_PART);
    const running = audit(a);
    const commit = await holding;
    await gate.untilStuck(running);
    commit.release();
    const { id, counts, bytes } = await running;
    expect([counts, bytes.done]).toEqual([{ ...NO_FINDINGS, ok: FILES }, FILES]);
    expect(await eventually(() => endings(id))).toBe(1);
  });

  it('stays as it was cancelled, though a part was ending', async () => {
    const holding = gate.hold(END_OF_PART);
    const { id } = await a.ok('POST', '/api/audits');
    const commit = await holding;
    const cancelling = canceller.ok('POST', `/api/audits/${id}/cancel`);
    const waits = `SELECT 1 FROM pg_stat_activity
      WHERE application_name = 'canceller' AND wait_event_type = 'Lock'`;
    await eventually(async () => (await rows(waits)).length > 0);
    commit.release();
    const cancelled = await cancelling;
    expect(cancelled.status).toBe('cancelled');
    await audit(a);
    expect(await a.ok('GET', `/api/audits/${id}`)).toEqual(cancelled);
    expect(await rows('SELECT 1 FROM audit_parts')).toEqual([]);
  });

  it('waits for one that was started first but committed later', async () => {
    const start = (node) => () => node.ok('POST', '/api/audits');
    const both = await gate.race(/INSERT INTO "audits"/, start(a), async () => {
      const { id } = await start(b)();
      return auditWhere(b, id, ({ status }) => status !== 'queued');
    });
    expect(await a.ok('GET', `/api/audits/${both[0].id}`)).toMatchObject({ status: 'completed' });
    await ended(both[1].id);
  });

  it('does not call a file unregistered that is committed after one with a higher number', async () => {
    const options = { mode: 'in-place', dir: 'late', stripPrefix: 'https://old.example/' };
    writeFiles(a.inbox, { 'late/first': 'first' });
    await a.ingest(nativeManifest('https://old.example/first'), options);
    writeFiles(a.inbox, { 'late/second': 'second' });
    const holding = gate.hold(/INSERT INTO "files"/);
    const ingest = a.ingest(nativeManifest('https://old.example/second'), options);
    const commit = await holding;
    await b.upload('overtakes');

    const { id } = await b.ok('POST', '/api/audits?unregistered=true');
    const waits = `SELECT 1 FROM pg_stat_activity WHERE query LIKE 'SELECT virtualtransaction%'`;
    await eventually(
      async () =>
        (await rows(waits)).length > 0 || (await b.ok('GET', `/api/audits/${id}`)).finishedAt,
    );
    commit.release();
    await ingest;
    expect((await ended(id)).counts).toEqual({ ...NO_FINDINGS, ok: FILES + 3, unregistered: 0 });
  });
});
