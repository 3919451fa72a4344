import { beforeAll, expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService } from '../../support/service.js';

let service;
beforeAll(async () => (service = await startService()));

it('ends a page early over the longest titles, and loses no item', async () => {
  const title = '漢'.repeat(250_000);
  const paths = Array.from({ length: 25 }, (_, n) => `${n}.txt`);
  writeFiles(service.inbox, Object.fromEntries(paths.map((path) => [path, path])));
  const { id, entries } = await service.ingest(
    nativeManifest(paths.map((path) => ({ path, title }))),
  );

  const fileIds = entries.map(({ fileId }) => fileId);
  const metadata = Array(180).fill({ label: 'Note', value: 'x'.repeat(5000) });
  for (let n = 0; n < 10; n++)
    await service.ok('POST', '/api/collections', { title: 'a', metadata });
  const gallery = await service.ok('POST', '/api/collections', { title: 'All', fileIds });
  const ofParts = [`/api/collections/${gallery.id}/parts`, `/collections/${gallery.id}/index.json`];
  for (const list of ofParts) {
    const parts = await service.all(list);
    expect(parts.map(({ order, files }) => [order, files[0].fileId])).toEqual(
      fileIds.map((fileId, n) => [n + 1, fileId]),
    );
  }
  // The ingest made one too.
  expect(await service.all('/api/collections')).toHaveLength(12);

  for (const list of ['/api/files', `/api/ingests/${id}/entries`, '/api/collections', ...ofParts]) {
    const page = await service.ok('GET', `${list}?limit=1000`);
    expect(Buffer.byteLength(JSON.stringify(page))).toBeLessThan(8 * 1024 * 1024);
  }
  expect(entries.map(({ source }) => source)).toEqual(paths);
  for (const q of [undefined, '漢']) {
    const files = await service.all('/api/files', { q });
    expect(files.map(({ name }) => name).sort()).toEqual(paths.toSorted());
    expect(files.every((file) => file.title === title)).toBe(true);
  }
  const csv = await service.ok('GET', `/api/ingests/${id}/entries?format=csv`);
  expect(csv.trimEnd().split('\n')).toHaveLength(26);
  // An undo takes such files in short steps, and must not take one for the last.
  await service.ok('POST', `/api/ingests/${id}/undo?wait=true`);
  expect(await service.all('/api/files')).toEqual([]);
  await service.ok('DELETE', `/api/ingests/${id}`);
});

it('retries thousands of entries in steps, across a cancellation and a kill', async () => {
  const paths = Array.from({ length: 6500 }, (_, n) => `late/${n % 6400}.txt`);
  const { id, counts } = await service.ok('POST', '/api/ingests?wait=true', nativeManifest(paths));
  expect(counts.failed).toBe(6500);
  const path = `/api/ingests/${id}`;

  const first = await service.ok('POST', `${path}/retry`);
  expect(first).toMatchObject({ status: 'running', counts: { pending: 2000, failed: 4500 } });
  const cancelled = await service.ok('POST', `${path}/cancel`);
  const pending = await service.all(`${path}/entries`, { status: 'pending' });
  expect(pending).toHaveLength(cancelled.counts.pending);

  writeFiles(service.inbox, { 'late/0.txt': 'a', 'late/2000.txt': 'b', 'late/6399.txt': 'c' });
  await service.ok('POST', `${path}/retry`);
  await service.restart({}, 'SIGKILL');
  await eventually(async () => (await service.ok('GET', path)).finishedAt, 200_000);
  const { counts: after } = await service.ok('GET', path);
  expect(after).toMatchObject({ total: 6500, pending: 0, created: 3, failed: 6496 });
  expect(await service.all(`${path}/entries`, { status: 'failed' })).toHaveLength(6496);

  const audit = await service.ok('POST', '/api/audits?wait=true');
  const files = await service.all('/api/files');
  expect(audit.files.total).toBe(files.length);
  expect(audit.bytes.total).toBe(files.reduce((sum, { size }) => sum + size, 0));
});
