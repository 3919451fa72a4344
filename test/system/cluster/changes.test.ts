import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, it } from 'vitest';
import { metricOf } from '../../support/metrics.js';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { ask } from '../../support/raw-client.js';
import { atEnd } from '../../support/scratch.js';
import { eventually, startService, type Service } from '../../support/service.js';

describeWith('postgres', 'a node that caches rows', () => {
  let postgres: TestPostgres;
  let database: string;
  let writer: Service;
  let reader: Service;

  const status = async (path: string) => (await ask(reader.url + path)).status;
  const hide = (id: string) => writer.ok('PATCH', `/api/files/${id}`, { visibility: 'private' });
  /** The promise is about a request made after a second, so a slow machine cannot break it. */
  const afterTheSecond = () => sleep(1100);

  /** Waits until the reader answers from a row that it read more than a second ago. */
  async function trusts(path: string) {
    const decided = () => metricOf(reader, 'stowage_cache_misses_total{cache="answers"}');
    await eventually(async () => {
      expect(await status(path)).toBe(200);
      const before = await decided();
      await afterTheSecond();
      return (await status(path)) === 200 && (await decided()) === before;
    });
  }

  beforeAll(async () => {
    postgres = await startPostgres();
    atEnd(() => postgres.close());
    database = await postgres.createDatabase();
    writer = await startService({ STOWAGE_DATABASE_URL: database });
    reader = await startService({
      STOWAGE_DATA_DIR: writer.dataDir,
      STOWAGE_DATABASE_URL: database,
      STOWAGE_ROLE: 'serve',
    });
  });

  it('keeps a row until another node changes it, and drops it within the second', async () => {
    await writer.upload('kept', { id: 'kept' });
    await trusts('/media/kept');
    await hide('kept');
    await afterTheSecond();
    expect(await status('/media/kept')).toBe(404);
  });

  it('does not miss a change that was made while it was not listening', async () => {
    await writer.upload('missed', { id: 'missed' });
    await trusts('/media/missed');
    const listeners = "FROM pg_stat_activity WHERE query LIKE 'LISTEN%'";
    await queryPostgres(database, `SELECT pg_terminate_backend(pid) ${listeners}`);
    await hide('missed');
    await writer.upload('later', { id: 'later' });
    await trusts('/media/later');
    expect(await status('/media/missed')).toBe(404);
  });

  it('serves the public files that it knows while PostgreSQL is away, and no others', async () => {
    await writer.upload('unknown', { id: 'unknown' });
    await writer.upload('known', { id: 'known' });
    await writer.ok('PATCH', '/api/files/known', { aliases: ['/old/known'] });
    await writer.upload('secret', { id: 'secret', visibility: 'private' });
    const link = new URL((await writer.ok('POST', '/api/files/secret/links', {})).url);
    const paths = ['/media/known', '/old/known', link.pathname + link.search];
    expect(await Promise.all(paths.map(status))).toEqual([200, 200, 200]);
    await trusts('/old/known');

    await postgres.stop();
    await afterTheSecond();
    expect(await Promise.all([...paths, '/media/unknown'].map(status))).toEqual([
      200, 200, 503, 503,
    ]);
    await postgres.start();
    await eventually(async () => (await status('/media/unknown')) === 200);
  });

  it('stops serving them once the grace is over', async () => {
    await reader.restart({ STOWAGE_OUTAGE_GRACE: '2' });
    await trusts('/media/known');
    await postgres.stop();
    await sleep(2100);
    expect(await status('/media/known')).toBe(503);
  });
});
