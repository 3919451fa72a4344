import { randomBytes } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { type Content, Representation } from '../../../../src/index.js';
import { CompressionCache } from '../../../../src/media/sending/compression.js';
import { ask, begin } from '../../../support/raw-client.js';
import { stockApp } from '../../../support/stock-app.js';

const MiB = 1024 * 1024;
const gzip = { 'accept-encoding': 'gzip' };

/** Its bytes can be read once `ready` has resolved. */
function text(size: number, ready?: Promise<void>) {
  const buffer = Buffer.alloc(size, 'text ');
  const open = vi.fn(async () => {
    await ready;
    return { kind: 'buffer' as const, buffer };
  });
  const key = randomBytes(8).toString('hex');
  return { size, key, etag: 'plain', open, buffer } satisfies Content & { buffer: Buffer };
}

function gate() {
  let open!: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}

test('HEAD compresses no large file, and gives its length once that is known', async () => {
  const content = text(MiB);
  const { url } = await stockApp(() => new Representation(content, { type: 'text/plain' }));
  const { headers } = await ask(url, gzip, 'HEAD');
  expect(headers).toMatchObject({ etag: '"plain-gzip"', 'content-encoding': 'gzip' });
  expect(headers).not.toHaveProperty('content-length');
  expect(content.open).not.toHaveBeenCalled();

  const { body } = await ask(url, gzip);
  expect((await ask(url, gzip, 'HEAD')).headers['content-length']).toBe(String(body.length));
});

test('past a full queue a large file is sent as it is, and a small one is still compressed', async () => {
  const { opened, open } = gate();
  const queued = Array.from({ length: 8 }, () => text(8 * MiB, opened));
  const [extra, small] = [text(8 * MiB), text(1000)];
  const contents = [...queued, extra, small];
  const { url } = await stockApp(
    () => new Representation(contents.shift()!, { type: 'text/plain' }),
  );
  const leaving = new AbortController();
  for (let n = 0; n < queued.length; n++)
    begin(url, { headers: gzip, signal: leaving.signal }).catch(() => undefined);
  await vi.waitFor(() => expect(contents).toHaveLength(2), { timeout: 20_000 });

  const plain = await ask(url, gzip);
  expect(plain.headers).toMatchObject({ etag: '"plain"', 'accept-ranges': 'bytes' });
  expect(plain.headers).not.toHaveProperty('content-encoding');
  expect(plain.body.equals(extra.buffer)).toBe(true);

  // Clients that hang up leave only the work that has begun.
  leaving.abort();
  expect(gunzipSync((await ask(url, gzip)).body)).toEqual(small.buffer);
  open();
  contents.push(queued[0]!, text(3 * MiB));
  await ask(url, gzip);
  expect((await ask(url, gzip)).headers['content-encoding']).toBe('gzip');
  expect(queued.map((content) => content.open.mock.calls.length)).toEqual([1, 0, 0, 0, 0, 0, 0, 0]);
});

test('readers share a copy that the cache has dropped, within a budget', async () => {
  const cache = new CompressionCache(1, MiB);
  const [first, second] = [text(MiB), text(MiB)];
  const bytes = (await cache.get(first, 'gzip'))!;
  const releases = [cache.hold(first, 'gzip', bytes), cache.hold(first, 'gzip', bytes)];
  expect(cache.get(first, 'gzip')).toBe(bytes);

  for (const release of releases) {
    expect(await cache.get(second, 'gzip')).toBeUndefined();
    release();
  }
  expect(second.open).not.toHaveBeenCalled();
  expect(await cache.get(second, 'gzip')).toBeInstanceOf(Buffer);
});
