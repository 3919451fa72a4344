import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { ask, begin, finish, problemCode } from '../../support/raw-client.js';
import { eventually, type Service, sha256, startService } from '../../support/service.js';

const MIB = 1024 * 1024;
/** More than the socket buffers of both ends can hold. */
const LARGE = 48 * MIB;
let service: Service;

beforeAll(async () => {
  service = await startService();
});

async function store(bytes: Buffer) {
  const before = new Set(service.storedPaths());
  const file = await service.upload(bytes, { name: 'a.bin' });
  return { ...file, blobPath: service.storedPaths().find((path) => !before.has(path))! };
}

const large = () => Buffer.alloc(LARGE, randomBytes(1021));

test.each([
  ['replaced', (id: string) => service.ok('PUT', `/api/files/${id}/content`, large()), 200],
  ['deleted', (id: string) => service.ok('DELETE', `/api/files/${id}`), 404],
])('a file %s and swept mid-download arrives in its old version', async (_, change, afterwards) => {
  const file = await store(large());
  const download = await begin(file.url);

  await change(file.id);
  await service.ok('POST', '/api/sweeps');
  await eventually(() => !existsSync(file.blobPath));

  expect(sha256((await finish(download)).body)).toBe(file.sha256);
  const resumed = await ask(file.url, { range: 'bytes=100-', 'if-range': download.headers.etag });
  expect(resumed.status).toBe(afterwards);
});

test.each([
  ['small', 5000],
  ['large', MIB],
])('a %s file whose bytes are away is a 503 until they are back', async (_, size) => {
  const file = await store(randomBytes(size));
  renameSync(file.blobPath, `${file.blobPath}.away`);

  const reply = await ask(file.url);
  expect([reply.status, problemCode(reply)]).toEqual([503, 'bytes_missing']);
  expect(reply.headers).toMatchObject({
    'retry-after': '5',
    'cache-control': 'no-store',
    'access-control-allow-origin': '*',
  });
  expect(reply.body.toString()).not.toContain(service.dataDir);
  expect((await ask(file.url, {}, 'HEAD')).status).toBe(503);

  renameSync(`${file.blobPath}.away`, file.blobPath);
  expect(sha256((await ask(file.url)).body)).toBe(file.sha256);
});

test('a small blob that was cut short is neither served nor remembered', async () => {
  const file = await store(randomBytes(5000));
  const whole = readFileSync(file.blobPath);
  truncateSync(file.blobPath, 100);
  expect((await ask(file.url)).status).toBe(503);
  writeFileSync(file.blobPath, whole);
  expect((await ask(file.url)).body).toEqual(whole);
});

test('a large blob that was cut short ends the connection', async () => {
  const file = await store(randomBytes(MIB));
  truncateSync(file.blobPath, MIB / 2);
  await expect(ask(file.url, { connection: 'keep-alive' })).rejects.toThrow('aborted');
  await eventually(() => service.output.includes('ended early'));
});
