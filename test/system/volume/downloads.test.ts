import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { hasProc, openFiles, residentBytes } from '../../support/process-facts.js';
import { ask, begin, finish } from '../../support/raw-client.js';
import { eventually, type Service, sha256, startService } from '../../support/service.js';

/** More than the socket buffers of both ends can hold. */
const LARGE = 48 * 1024 * 1024;

let service: Service;
beforeAll(async () => void (service = await startService()));

const uploadLarge = () => service.upload(Buffer.alloc(LARGE, randomBytes(1021)), { name: 'a.bin' });
const openBlobs = () => openFiles(service.pid, join(service.dataDir, 'blobs'));

test.runIf(hasProc)('1,000 aborted downloads leave no descriptor and log no error', async () => {
  const file = await uploadLarge();
  const held = await begin(file.url);
  expect(openBlobs()).toBe(1);
  held.destroy();

  const abortMany = async (_: unknown, client: number) => {
    for (let count = 0; count < 50; count++) {
      const headers = client % 2 === 0 ? {} : { range: 'bytes=0-9,1000-' };
      (await begin(file.url, { headers })).destroy();
    }
  };
  await Promise.all(Array.from({ length: 20 }, abortMany));

  await eventually(() => openBlobs() === 0);
  expect(service.output).not.toMatch(/"level":"error"|Warning/);
  expect(sha256((await ask(file.url)).body)).toBe(file.sha256);
});

test.runIf(hasProc)('a stalled reader holds a buffer, not the file', async () => {
  const file = await uploadLarge();
  const before = residentBytes(service.pid);

  const stalled = await Promise.all(Array.from({ length: 30 }, () => begin(file.url)));
  // In the time of a whole download, a server that ignored the stall would have read as much for each.
  expect(sha256((await ask(file.url)).body)).toBe(file.sha256);

  expect(residentBytes(service.pid) - before).toBeLessThan(LARGE);
  expect(sha256((await finish(stalled.pop()!)).body)).toBe(file.sha256);
  for (const download of stalled) download.destroy();
});
