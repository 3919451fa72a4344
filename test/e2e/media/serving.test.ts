import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { ask, partsOf, problemCode } from '../../support/raw-client.js';
import { scratchDirectory } from '../../support/scratch.js';
import { type Service, sha256, startService } from '../../support/service.js';
import { REAL_ROW_CACHE } from '../../support/timings.js';

let service: Service;
const at = (path: string) => service.url + path;
const patch = (id: string, changes: object) => service.ok('PATCH', `/api/files/${id}`, changes);

beforeAll(async () => {
  service = await startService(REAL_ROW_CACHE);
});

describe('addresses', () => {
  const bytes = randomBytes(1000);
  beforeAll(() => service.upload(bytes, { id: 'my~video.mp4', name: 'Été.mp4' }));

  test.each([
    '/media/my~video.mp4',
    '/media/my%7Evideo.mp4',
    '/media/my~video.mp4/',
    '/media/my~video.mp4/%C3%89t%C3%A9.mp4',
    '/media/my~video.mp4/another.html',
    '/media/my~video.mp4/100%',
    '/media/my~video.mp4?utm_source=x&width=wide&%zz',
  ])('%s gives the file', async (path) => {
    const reply = await ask(at(path));
    expect([reply.status, reply.headers['content-type']]).toEqual([200, 'video/mp4']);
    expect(reply.body).toEqual(bytes);
  });

  test.each([
    ['/media', 400, 'invalid_id'],
    ['/media/', 400, 'invalid_id'],
    ['/media/..', 400, 'invalid_id'],
    ['/media/a%20b', 400, 'invalid_id'],
    ['/media/a%00', 400, 'invalid_id'],
    ['/media/%zz', 400, 'invalid_id'],
    ['/media/..%2Ftoken', 400, 'invalid_id'],
    [`/media/${'a'.repeat(129)}`, 400, 'invalid_id'],
    ['/media/unknown', 404, 'file_not_found'],
    ['/media/MY~VIDEO.MP4', 404, 'file_not_found'],
    ['/media/unknown/%00', 404, 'file_not_found'],
    ['/media/my~video.mp4/a/b', 404, 'not_found'],
    ['/mediator', 404, 'not_found'],
  ])('%.40s is a %i that any origin can read and none may store', async (path, status, code) => {
    const reply = await ask(at(path));
    expect([reply.status, problemCode(reply)]).toEqual([status, code]);
    expect(reply.headers).toMatchObject({
      'cache-control': 'no-store',
      'access-control-allow-origin': '*',
      'x-content-type-options': 'nosniff',
    });
  });

  test('HEAD has the fields of GET, and the ETag is the checksum', async () => {
    const get = await ask(at('/media/my~video.mp4'));
    const head = await ask(at('/media/my~video.mp4'), {}, 'HEAD');
    const ticking = { date: expect.any(String), expires: expect.any(String) };
    expect(head.headers).toEqual({ ...get.headers, ...ticking });
    expect(get.headers).toMatchObject({
      etag: `"${sha256(bytes)}"`,
      'accept-ranges': 'bytes',
      'cross-origin-resource-policy': 'cross-origin',
    });
    expect(get.headers['access-control-expose-headers']!.split(', ')).toEqual(
      expect.arrayContaining(['Accept-Ranges', 'Content-Range', 'Content-Length', 'ETag']),
    );
  });

  test('a preflight allows ranges and conditions', async () => {
    const asking = { origin: 'https://site.example', 'access-control-request-method': 'GET' };
    const { status, headers } = await ask(at('/media/my~video.mp4'), asking, 'OPTIONS');
    expect([status, headers['access-control-allow-origin']]).toEqual([204, '*']);
    expect(headers['access-control-allow-headers']).toMatch(/Range.*If-None-Match.*Authorization/);
    expect(headers['content-length']).toBeUndefined();
  });

  test.each(['POST', 'PUT', 'PATCH', 'DELETE'])('%s is a 405', async (method) => {
    const { status, headers } = await ask(at('/media/my~video.mp4'), {}, method);
    expect([status, headers.allow]).toEqual([405, 'GET, HEAD, OPTIONS']);
  });
});

test('an empty file is a 200, whatever range is asked for', async () => {
  const file = await service.upload('', { name: 'empty.txt' });
  const reply = await ask(file.url, { range: 'bytes=0-1023', 'accept-encoding': 'gzip' });
  expect([reply.status, reply.headers['content-length']]).toEqual([200, '0']);
});

test.each([
  ['from memory', 20_000],
  ['from disk', 700_000],
])('several ranges come %s', async (_, size) => {
  const bytes = randomBytes(size);
  const file = await service.upload(bytes, { name: 'a.bin' });
  expect(partsOf(await ask(file.url, { range: 'bytes=-10,5-9' }))).toEqual([
    { range: `bytes ${size - 10}-${size - 1}/${size}`, bytes: bytes.subarray(-10) },
    { range: `bytes 5-9/${size}`, bytes: bytes.subarray(5, 10) },
  ]);
});

test("an old iPhone's requests for a 3GP video are all answered", async () => {
  const video = readFileSync('examples/demo/media/sunrise.3gp');
  const { url } = await service.upload(video, { name: 'sunrise.3gp' });
  const size = video.length;

  const safari = await ask(url, { 'accept-encoding': 'gzip, deflate' });
  expect(safari.body.equals(video)).toBe(true);
  expect(safari.headers).toMatchObject({ 'content-type': 'video/3gpp', 'accept-ranges': 'bytes' });

  const player = { 'user-agent': 'Apple iPhone OS v2.2 CoreMedia v1.0.0.5G77' };
  for (const [start, end] of [
    [0, 1],
    [0, size - 1],
    [size - 4096, size - 1],
    [1024, 8191],
  ] as const) {
    const reply = await ask(url, { ...player, range: `bytes=${start}-${end}` });
    expect(reply.status).toBe(206);
    expect(reply.headers).toMatchObject({
      'content-range': `bytes ${start}-${end}/${size}`,
      'content-length': String(end - start + 1),
      etag: safari.headers.etag,
    });
    expect(reply.body.equals(video.subarray(start, end + 1))).toBe(true);
  }
});

describe('caching', () => {
  const policy = async (url: string) => (await ask(url)).headers['cache-control'];

  test('the lifetime is the default, the own one, or none', async () => {
    const file = await service.upload('lifetime', { name: 'a.txt' });
    const { headers } = await ask(file.url);
    expect(headers['cache-control']).toBe('public, max-age=2592000, must-revalidate');
    expect(Date.parse(headers.expires!) - Date.parse(headers.date!)).toBe(2_592_000_000);

    await patch(file.id, { maxAge: 60 });
    expect(await policy(file.url)).toBe('public, max-age=60, must-revalidate');

    await patch(file.id, { maxAge: 0 });
    for (const url of [file.url, file.versionedUrl, `${file.url}?v=stale`]) {
      expect((await ask(url)).headers).toMatchObject({
        'cache-control': 'no-cache, no-store, must-revalidate',
        pragma: 'no-cache',
        expires: 'Thu, 01 Jan 1970 00:00:00 GMT',
      });
    }
  });

  test('a versioned URL is immutable until the bytes change', async () => {
    const file = await service.upload('first', { name: 'a.txt' });
    expect(await policy(file.versionedUrl)).toBe('public, max-age=31536000, immutable');

    await service.ok('PUT', `/api/files/${file.id}/content`, 'second');
    const reply = await ask(file.versionedUrl);
    expect([reply.body.toString(), reply.headers['cache-control']]).toEqual(['second', 'no-cache']);
  });

  test('replacements in quick succession never give a stale 304', async () => {
    const file = await service.upload('v0', { name: 'a.txt' });
    for (const text of ['v1', 'v2']) {
      const { headers: before } = await ask(file.url);
      await service.ok('PUT', `/api/files/${file.id}/content`, text);
      for (const condition of [
        { 'if-none-match': before.etag },
        { 'if-modified-since': before['last-modified'] },
        { 'if-range': before['last-modified'], range: 'bytes=1-' },
        { 'if-range': before.etag, range: 'bytes=1-' },
      ]) {
        const reply = await ask(file.url, condition);
        expect([reply.status, reply.body.toString()]).toEqual([200, text]);
      }
    }
  });

  test('a deleted file is gone at once, though its bytes were in memory', async () => {
    const file = await service.upload('short-lived', { name: 'a.txt' });
    expect((await ask(file.url)).status).toBe(200);
    await service.ok('DELETE', `/api/files/${file.id}`);
    expect((await ask(file.url)).status).toBe(404);
  });
});

describe('with a not-found file and a small memory cache', () => {
  const placeholder = join(scratchDirectory(), 'missing.png');
  let small: Service;

  beforeAll(async () => {
    writeFileSync(placeholder, 'a placeholder');
    small = await startService({
      STOWAGE_NOT_FOUND_FILE: placeholder,
      STOWAGE_MEMORY_CACHE_BYTES: '100000',
    });
  });

  test('unknown and private files get the placeholder with a 404', async () => {
    await small.upload('secret', { id: 'private', visibility: 'private' });
    for (const id of ['unknown', 'private']) {
      const asking = { range: 'bytes=0-1', 'if-none-match': '*' };
      const { status, headers, body } = await ask(`${small.url}/media/${id}`, asking);
      expect([status, body.toString(), headers.etag]).toEqual([404, 'a placeholder', undefined]);
      expect(headers).toMatchObject({ 'content-type': 'image/png', 'cache-control': 'no-store' });
    }
    expect((await ask(`${small.url}/media/a%20b`)).status).toBe(400);

    rmSync(placeholder);
    expect(problemCode(await ask(`${small.url}/media/unknown`))).toBe('file_not_found');
  });

  test('only the latest small files stay in memory', async () => {
    const urls: string[] = [];
    for (let count = 0; count < 8; count++)
      urls.push((await small.upload(randomBytes(20_000))).url);
    for (const url of urls) await ask(url);
    for (const path of small.storedPaths()) rmSync(path);

    const statuses = [];
    for (const url of urls) statuses.push((await ask(url)).status);
    expect(statuses).toEqual([503, 503, 503, 503, 200, 200, 200, 200]);
  });
});
