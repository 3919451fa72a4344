import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { beforeEach, describe, expect, it } from 'vitest';
import { nativeManifest, outcomes } from '../../../support/manifests.js';
import { writeFiles } from '../../../support/scratch.js';
import { eventually, startService, TOKEN } from '../../../support/service.js';

let service;
beforeEach(async () => {
  service ??= await startService();
  for (const { id } of await service.all('/api/files'))
    await service.ok('DELETE', `/api/files/${id}`);
  expect(await swept()).toEqual([]);
});

async function swept() {
  await service.ok('POST', '/api/sweeps');
  return service.storedPaths();
}

describe('stored bytes', () => {
  it('are shared by equal files, and go by themselves with the last', async () => {
    const [a, b] = await Promise.all([service.upload('equal'), service.upload('equal')]);
    expect(service.storedPaths()).toHaveLength(1);
    await service.ok('DELETE', `/api/files/${a.id}`);
    await swept();
    expect(String(await service.bytes(b.url))).toBe('equal');
    await service.ok('DELETE', `/api/files/${b.id}`);
    await eventually(() => service.storedPaths().length === 0);
  });

  it.each([
    ['missing', (path) => rmSync(path)],
    ['damaged', (path) => writeFileSync(path, 'Precious')],
  ])('are repaired by a new copy when %s', async (id, harm) => {
    const first = await service.upload('precious');
    harm(service.storedPaths()[0]);
    await service.upload('precious');
    expect(String(await service.bytes(first.url))).toBe('precious');

    writeFiles(service.inbox, { 'p.txt': 'precious' });
    await service.ingest(nativeManifest({ id, path: 'p.txt' }));
    // An ingest ends a moment before it removes the copy that it did not need.
    await eventually(async () => (await swept()).length === 1);
    harm(service.storedPaths()[0]);
    expect(outcomes(await service.ingest(nativeManifest({ id, path: 'p.txt' })))).toEqual([
      'updated',
    ]);
    expect((await swept()).map((path) => readFileSync(path, 'utf8'))).toEqual(['precious']);
  });

  it.each([
    ['application/octet-stream', ''],
    [
      'multipart/form-data; boundary=b',
      '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n',
    ],
  ])('are not left by an aborted upload of %s', async (type, preamble) => {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': type };
    const upload = request(`${service.url}/api/files`, { method: 'POST', headers });
    upload
      .on('error', () => undefined)
      .write(Buffer.concat([Buffer.from(preamble), randomBytes(2e6)]));
    await eventually(() => service.storedPaths().length === 1);
    expect(await swept()).toHaveLength(1);
    upload.destroy();
    await eventually(() => service.storedPaths().length === 0);
    expect(await service.all('/api/files')).toEqual([]);
  });
});
