import { expect, test } from 'vitest';
import { bookFiles, metsBook } from '../support/books.js';
import { writeFiles } from '../support/scratch.js';
import { runCli, startService, TOKEN } from '../support/service.js';

test('the command publishes books, and finds, reorders, embeds and picks from them', async () => {
  const service = await startService();
  const stowage = async (...args: string[]) => {
    const env = { STOWAGE_DATA_DIR: service.dataDir, STOWAGE_TOKEN: TOKEN };
    const { status, stdout, stderr } = await runCli(args, { env, cwd: service.inbox });
    expect(status, stderr).toBe(0);
    return stdout.trimEnd();
  };
  const rows = (text: string) => text.split('\n').map((line) => line.split('\t'));
  for (const dir of ['tides', 'winds']) {
    writeFiles(service.inbox, {
      ...bookFiles(dir, [1, 2, 3]),
      [`${dir}/mets.xml`]: metsBook(`On ${dir}`, [1, 2, 3]),
    });
  }
  const flags = ['--mode', 'in-place', '--private-roles', 'MASTER', '--alias-prefix', '/archive'];
  const report = await stowage('ingest', 'tides/mets.xml', 'winds/mets.xml', ...flags);
  expect(report).toMatch(/alias_taken × 6.*\{dir\}/);
  const [[id, ...found], ...others] = rows(await stowage('collections', 'TIDES'));
  const url = `${service.url}/collections/${id}`;
  expect([found, others]).toEqual([['3 parts', 'On tides', 'inbox:tides', url], []]);
  expect(report).toContain(`Collection: On tides (3 parts): ${url}\n`);

  await stowage('collection', 'reorder', id, '3-2,1');
  await stowage('collection', 'move', id, '1', '2');
  const parts = rows(await stowage('collection', 'open', id)).slice(-3);
  expect(parts.map(([order, label]) => `${order} ${label}`)).toEqual([
    '1 p. 2',
    '2 p. 3',
    '3 p. 1',
  ]);
  expect(await stowage('collection', 'embed', id)).toContain(`<iframe src="${url}"`);

  const [[master, ...listed]] = rows(await stowage('ls', '2.tif', '--collection', id));
  expect(listed.slice(-2)).toEqual(['inbox:tides/master/2.tif', 'On tides']);
  const gallery = (await stowage('gallery', 'Picks', master)).split('/').at(-1);
  expect(await stowage('collection', 'open', gallery)).toContain('It has no public file');
  const link = await stowage('collection', 'link', gallery);
  expect(String(await service.bytes(`${link}/files/2.tif`))).toBe('tides master/2.tif');
  await stowage('collection', 'rm', gallery);
  expect((await service.fetch(`${link}/files/2.tif`)).status).toBe(404);
});
