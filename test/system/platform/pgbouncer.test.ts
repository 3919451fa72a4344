import { afterAll, beforeAll, expect, it } from 'vitest';
import { audit, manifestOf, NO_FINDINGS } from '../../support/audits.js';
import { startPgbouncer } from '../../support/pgbouncer.js';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { eventually, Service } from '../../support/service.js';
import { SHORT_TIMINGS } from '../../support/timings.js';

describeWith(['postgres', 'pgbouncer'], 'behind PgBouncer', () => {
  let postgres: TestPostgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());

  it.each([
    ['its defaults', []],
    // Each transaction then gets another server connection, as it may under load.
    ['transaction mode', ['pool_mode = transaction', 'server_round_robin = 1']],
  ])('starts, stores and runs jobs with %s', async (_, settings) => {
    const direct = await postgres.createDatabase();
    const root = scratchDirectory();
    const files = Object.fromEntries(Array.from({ length: 450 }, (_, n) => [`f${n}`, `${n}`]));
    writeFiles(root, files);
    const service = await new Service({
      ...SHORT_TIMINGS,
      STOWAGE_DATABASE_URL: await startPgbouncer(direct, settings),
      STOWAGE_ROOTS: `old=${root}`,
    }).start();

    expect((await service.ingest(manifestOf(files))).counts).toMatchObject({ created: 450 });
    expect(String(await service.bytes('/media/f449'))).toBe('449');
    // As another node would, where word of the change may not get through.
    const hide = `UPDATE files SET visibility = 'private' WHERE id = 'f449';
      SELECT pg_notify('stowage_changes', 'file:f449')`;
    await queryPostgres(direct, hide);
    await eventually(async () => (await service.fetch('/media/f449')).status === 404);
    await service.ok('DELETE', '/api/files/f0');
    await eventually(() => service.storedPaths().length === 449);
    expect((await audit(service)).counts).toEqual({ ...NO_FINDINGS, ok: 449 });
    await service.stop();

    expect(service.output).not.toMatch(/"level":"?(warn|error|40|50)/);
    // A lock that stayed with a pooled connection would keep the next node from starting.
    const locks = `SELECT 1 FROM pg_locks WHERE locktype = 'advisory'`;
    expect(await queryPostgres(direct, locks)).toEqual([]);
  });
});
