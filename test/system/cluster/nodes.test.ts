import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, beforeEach, expect, it } from 'vitest';
import { queryPostgres, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { atEnd, scratchDirectory } from '../../support/scratch.js';
import { Service } from '../../support/service.js';

describeWith('postgres', 'nodes that share PostgreSQL and a disk', () => {
  let postgres: TestPostgres;
  let databaseUrl: string;
  let sharedDisk: string;
  const nodes: Service[] = [];

  beforeAll(async () => {
    postgres = await startPostgres();
    atEnd(() => postgres.close());
  });
  beforeEach(async () => {
    databaseUrl = await postgres.createDatabase();
    sharedDisk = scratchDirectory();
  });
  afterEach(() => Promise.all(nodes.splice(0).map((node) => node.stop('SIGKILL'))));

  function startNode(env = {}, store = sharedDisk): Promise<Service> {
    const node = new Service({ STOWAGE_DATABASE_URL: databaseUrl, ...env });
    symlinkSync(store, join(node.dataDir, 'blobs'));
    nodes.push(node);
    return node.start();
  }

  it('start at once on an empty database, each in its role, and stop cleanly', async () => {
    const [all, serve, worker] = await Promise.all([
      startNode(),
      // Each differs only in a setting that its role never reads.
      startNode({ STOWAGE_ROLE: 'serve', STOWAGE_FETCH_HOSTS: '127.0.0.1' }),
      startNode({ STOWAGE_ROLE: 'worker', STOWAGE_MAX_AGE: '5' }),
    ]);
    const { id } = await all.upload('shared', { name: 'a.txt' });
    expect(String(await serve.bytes(`/media/${id}`))).toBe('shared');

    for (const path of [`/media/${id}`, '/api/files']) {
      expect(await worker.api('GET', path)).toMatchObject({ body: { code: 'worker_only' } });
    }
    await worker.ok('GET', '/health/ready');
    await worker.ok('GET', '/metrics');

    expect(await Promise.all(nodes.map((node) => node.stop()))).toEqual([0, 0, 0]);
    const log = nodes.flatMap(({ output }) => output.split('\n'));
    const faults = log.filter((line) => line.includes('"error"') && !line.includes('worker_only'));
    expect(faults).toEqual([]);
    expect(await queryPostgres(databaseUrl, 'SELECT id FROM nodes')).toEqual([]);
  });

  it('refuse one with other settings, unless a change is being rolled out', async () => {
    await startNode();
    const different = { STOWAGE_TOKEN: 'another-token-for-tests', STOWAGE_MAX_AGE: '60' };
    await expect(startNode(different)).rejects.toThrow('for STOWAGE_TOKEN, STOWAGE_MAX_AGE.');
    await expect(startNode({ STOWAGE_TOKEN: '' })).rejects.toThrow('for STOWAGE_TOKEN.');

    const changed = await startNode({ ...different, STOWAGE_SETTINGS_CHANGE: 'true' });
    expect(changed.output).toContain('nodes disagree on settings');
    const rows = await queryPostgres(databaseUrl, 'SELECT * FROM nodes');
    expect(JSON.stringify(rows)).not.toContain('token-for-tests');
  });

  it('refuse one whose store is its own, even a copy of the right one', async () => {
    const first = await startNode();
    const copy = scratchDirectory();
    cpSync(sharedDisk, copy, { recursive: true });
    await first.restart();
    for (const store of [scratchDirectory(), copy]) {
      const starting = startNode({ STOWAGE_SETTINGS_CHANGE: 'true' }, store);
      await expect(starting).rejects.toThrow('keeps its files in another store');
    }
  });

  it('do not hold the settings of a killed node against the next', async () => {
    const node = await startNode();
    await node.restart({ STOWAGE_MAX_AGE: '60' }, 'SIGKILL');
    expect(await queryPostgres(databaseUrl, 'SELECT id FROM nodes')).toHaveLength(1);
  });
});
