import { expect, it } from 'vitest';
import { nativeManifest } from '../../support/manifests.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, sha256, startService } from '../../support/service.js';

const COUNT = 3000;

it('finishes an ingest by itself after kills and a stop, with each file registered once', async () => {
  const service = await startService();
  const paths = Array.from({ length: COUNT }, (_, n) => `${n % 30}/${n}.txt`);
  writeFiles(service.inbox, Object.fromEntries(paths.map((path) => [path, `bytes of ${path}`])));
  const { id } = await service.ok('POST', '/api/ingests', nativeManifest(paths));
  const ingest = () => service.ok('GET', `/api/ingests/${id}`);

  await service.restart({}, 'SIGKILL');
  await eventually(async () => (await ingest()).counts.created > 0);
  await service.restart({}, 'SIGTERM');
  await eventually(async () => (await ingest()).counts.created > COUNT / 2);
  await service.restart({}, 'SIGKILL');
  await eventually(async () => (await ingest()).finishedAt);

  expect(await ingest()).toMatchObject({
    status: 'completed',
    counts: { total: COUNT, created: COUNT },
  });
  const files = await service.all('/api/files');
  expect(files.map(({ source }) => source).sort()).toEqual(paths.toSorted());
  expect(files.filter((file) => file.sha256 !== sha256(`bytes of ${file.source}`))).toEqual([]);
  await service.ok('POST', '/api/sweeps');
  expect(service.storedPaths()).toHaveLength(COUNT);
}, 240_000);
