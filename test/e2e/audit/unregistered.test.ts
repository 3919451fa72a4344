import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { audit, flipBit, NO_FINDINGS } from '../../support/audits.js';
import { nativeManifest } from '../../support/manifests.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { runCli, startService, TOKEN } from '../../support/service.js';

const archive = join(scratchDirectory(), 'archive');
const search = () => audit(service, { unregistered: true });
const metrics = async () =>
  (await service.ok('GET', '/metrics'))
    .split('\n')
    .filter((line) => line.startsWith('stowage_audit_'));
let service;

beforeAll(async () => {
  const paths = [
    ...['1.tif', 'deleted.tif', 'copied.tif', 'list.xml', 'bagit.txt', '.DS_Store'].map(
      (name) => `atlas/${name}`,
    ),
    ...['atlas/mets.xml', 'atlas/maps/1.tif', 'atlas/maps/mets.xml', 'atlas/maps/forgotten.tif'],
    ...[
      'atlas-2/by-url.tif',
      'atlas-2/extra/note.txt',
      'stored/1.tif',
      'stored/other.tif',
      'loose.tif',
    ],
  ];
  writeFiles(archive, Object.fromEntries(paths.map((path) => [path, path])));
  service = await startService({ STOWAGE_ROOTS: `archive=${archive}` });
  const inPlace = (dir: string, options: object, ...sources: string[]) =>
    service.ingest(nativeManifest(sources), { mode: 'in-place', dir, ...options });
  const atlas = await inPlace('atlas', { name: 'list.xml' }, '1.tif', 'deleted.tif');
  await service.ok('DELETE', `/api/files/${atlas.entries[1].fileId}`);
  await inPlace('atlas/maps', {}, '1.tif');
  await inPlace(
    'atlas-2/',
    { stripPrefix: 'https://old.example/' },
    'https://old.example/by-url.tif',
  );
  await service.ingest(nativeManifest('1.tif', '../atlas/copied.tif'), { dir: 'stored' });
});

it('is searched for only on request, and has no metrics before the first audit', async () => {
  expect(await metrics()).toEqual([]);
  expect((await audit(service)).counts).toEqual({ ok: 5, ...NO_FINDINGS });
  expect((await metrics()).join()).not.toContain('unregistered');
});

it("finds each file once that lies in an item's folder and is not registered", async () => {
  const { counts, files, findings } = await search();
  expect([counts, files.done]).toEqual([{ ok: 5, ...NO_FINDINGS, unregistered: 3 }, 5]);
  expect(findings.toSorted((a, b) => (a.path < b.path ? -1 : 1))).toMatchObject([
    {
      kind: 'unregistered',
      fileId: null,
      name: 'note.txt',
      root: 'archive',
      path: 'atlas-2/extra/note.txt',
    },
    { path: 'atlas/maps/forgotten.tif' },
    { path: 'atlas/mets.xml' },
  ]);
});

it('makes the command fail', async () => {
  const { status, stdout } = await runCli([
    'audit',
    '--unregistered',
    '--url',
    service.url,
    '--token',
    TOKEN,
  ]);
  expect([status, stdout]).toEqual([1, expect.stringContaining('5 ok, 3 unregistered')]);
  expect(stdout).toContain('atlas/maps/forgotten.tif');
});

it('names a damaged file, and gives the counts as metrics', async () => {
  flipBit(join(archive, 'atlas/maps/1.tif'));
  rmSync(join(archive, 'atlas-2'), { recursive: true });
  const { findings, finishedAt } = await search();
  expect(findings.slice(0, 2)).toMatchObject([
    { kind: 'changed', name: '1.tif', root: 'archive', path: 'atlas/maps/1.tif' },
    { kind: 'missing', name: 'by-url.tif' },
  ]);
  expect(await metrics()).toEqual([
    'stowage_audit_ok_files 3',
    ...Object.entries({ ...NO_FINDINGS, changed: 1, missing: 1, unregistered: 2 }).map(
      ([kind, count]) => `stowage_audit_findings{kind="${kind}"} ${count}`,
    ),
    `stowage_audit_completed_timestamp_seconds ${Date.parse(finishedAt) / 1000}`,
  ]);
});

it('says so if the root is away', async () => {
  renameSync(archive, `${archive}.away`);
  expect((await search()).warnings).toMatchObject([{ code: 'root_unavailable' }]);
});
