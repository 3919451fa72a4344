import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { placeOf } from '../../../src/cli/manifest-place.js';
import { atEnd, scratchDirectory, writeFiles } from '../../support/scratch.js';
import { runCli, startService, TOKEN, type Service } from '../../support/service.js';

const [archive, spare, elsewhere] = [scratchDirectory(), scratchDirectory(), scratchDirectory()];
/** Takes requests and never answers. */
const stalling = createServer(() => undefined);
let stallingHost: string;
let service: Service;

const stowage = (...args: string[]) =>
  runCli(args, { env: { STOWAGE_DATA_DIR: service.dataDir, STOWAGE_TOKEN: TOKEN }, cwd: archive });
const listing = (...paths: string[]) =>
  `<manifest>${paths.map((path) => `\n<file path="${path}"/>`).join('')}</manifest>`;

beforeAll(async () => {
  await once(stalling.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => stalling.close().closeAllConnections());
  stallingHost = `127.0.0.1:${(stalling.address() as AddressInfo).port}`;
  service = await startService({
    STOWAGE_ROOTS: `spare=${spare},archive=${archive}`,
    STOWAGE_FETCH_HOSTS: stallingHost,
  });
});

test('a failed entry is shown and gives status 1, and a retry finishes the job', async () => {
  writeFiles(archive, { 'a/list.xml': listing('R&D.txt', 'late.txt'), 'a/R&D.txt': 'lab' });
  const first = await stowage('ingest', 'a/list.xml');
  const id = /ingest (\S+) partial \(native\)/.exec(first.stdout)?.[1] ?? '';
  expect(first.status).toBe(1);
  expect(first.stdout).toContain('2 entries: 1 created, 1 failed');
  expect(first.stdout).toContain('Repaired: bare_ampersand × 1, first on line 2');
  expect(first.stdout).toMatch(/Failed on line 3, late\.txt: .*\(source_not_found\)/);
  expect((await stowage('entries', id, '--status', 'failed')).stdout).toMatch(
    /^3\tfailed\tlate\.txt\t[^\n]*\n$/,
  );

  writeFiles(archive, { 'a/late.txt': 'here now' });
  expect(await stowage('retry', id)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 created'),
  });
  const rows = (await stowage('entries', id)).stdout.trimEnd().split('\n');
  expect(String(await service.bytes(rows[1].split('\t')[3]))).toBe('here now');
  expect((await stowage('status')).stdout).toMatch(new RegExp(`^${id}\t.*\tcompleted\t2 entries`));
});

test('flags become options, for a manifest that lies in no root', async () => {
  writeFiles(spare, { 'up/1.txt': '1', 'up/2.txt': '2' });
  writeFiles(elsewhere, {
    'm.xml': '<l><f n="one">D:\\Media\\1.txt</f><f n="two">E:\\2.txt</f></l>',
  });
  const command = [
    ...['ingest', join(elsewhere, 'm.xml'), '--root', 'spare', '--dir', 'up'],
    ...['--strip-prefix', 'D:\\Media\\', '--strip-prefix', 'E:\\', '--visibility', 'private'],
    ...['--mapping', '{"entry":"f","fields":{"source":".","id":"@n"}}'],
    ...['--alias-template', '/get?f={id}'],
  ];
  const dryRun = await stowage(...command, '--dry-run');
  expect(dryRun.stdout).toMatch(/dry run.*\n.*2 created.*\n.*Space: 2 B needed, .* free/);
  expect((await service.api('GET', '/api/files/two')).status).toBe(404);

  const { status, stdout } = await stowage(...command, '--json');
  expect([status, JSON.parse(stdout).counts.created]).toEqual([0, 2]);
  expect(await service.ok('GET', '/api/files/two')).toMatchObject({
    visibility: 'private',
    aliases: [{ path: '/get?f=two' }],
  });
});

test('a manifest that fails does not stop the next', async () => {
  writeFiles(archive, {
    'b/bad.xml': '{"files":[]}',
    'b/good.xml': listing('x.txt'),
    'b/x.txt': 'x',
  });
  const { status, stdout, stderr } = await stowage(
    'ingest',
    'b/bad.xml',
    'b/none.xml',
    'b/good.xml',
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining('b/none.xml')]);
  expect(stdout).toMatch(/This is JSON[^]*1 of 3 manifests completed/);
});

test('an ingest that was left running can be cancelled', async () => {
  writeFiles(archive, { 'slow.xml': listing(`http://${stallingHost}/film.mp4`) });
  const begun = await stowage('ingest', 'slow.xml', '--no-wait', '--json');
  const { id } = JSON.parse(begun.stdout);
  expect(begun.status).toBe(0);
  expect(await stowage('cancel', id)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('cancelled'),
  });
  expect((await stowage('status', id)).status).toBe(1);
});

test('what holds up a running ingest is shown once', async () => {
  writeFiles(archive, { 'c/m.xml': listing('y.txt'), 'c/y.txt': 'y' });
  const ended = JSON.parse((await stowage('ingest', 'c/m.xml', '--json')).stdout);
  const error = { code: 'storage_full', detail: 'The disk is full.', line: null };
  const collections = { items: [], nextCursor: null };
  const states = [...Array(3).fill({ ...ended, status: 'running', error }), ended, collections];
  const replaying = createServer((_, response) => response.end(JSON.stringify(states.shift())));
  await once(replaying.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => replaying.close());
  const url = `http://127.0.0.1:${(replaying.address() as AddressInfo).port}`;
  const { status, stderr } = await stowage('status', ended.id, '--url', url);
  expect([status, stderr.match(/The disk is full/g)?.length]).toEqual([0, 1]);
});

test('the place of a manifest is the innermost root, through links, unless flags say otherwise', async () => {
  const top = scratchDirectory();
  writeFiles(top, { 'outer/inner/..x/m.xml': '', 'outer-too/m.xml': '' });
  symlinkSync(join(top, 'outer'), join(top, 'link'));
  const roots = [
    { name: 'away', directory: join(top, 'away') },
    { name: 'outer', directory: join(top, 'link') },
    { name: 'inner', directory: join(top, 'outer/inner') },
  ];
  const manifest = join(top, 'link/inner/..x/m.xml');
  expect(await placeOf(manifest, roots, {})).toEqual({ root: 'inner', dir: '..x' });
  expect(await placeOf(manifest, roots, { root: 'outer' })).toEqual({
    root: 'outer',
    dir: 'inner/..x',
  });
  expect(await placeOf(manifest, roots, { dir: 'd' })).toEqual({ root: 'inner', dir: 'd' });
  expect(await placeOf(manifest, roots, { root: 'away' })).toEqual({ root: 'away' });
  expect(await placeOf(join(top, 'outer-too/m.xml'), roots, {})).toEqual({});
});
