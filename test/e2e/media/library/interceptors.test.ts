import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { GoneException } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';
import { describe, expect, test, vi } from 'vitest';
import {
  ConditionalInterceptor,
  fromBuffer,
  fromPath,
  fromStream,
  RangeInterceptor,
  redirectTo,
} from '../../../../src/index.js';
import { CompressionCache } from '../../../../src/media/sending/compression.js';
import { ask, partsOf, problemCode } from '../../../support/raw-client.js';
import { stockApp } from '../../../support/stock-app.js';

const bytes = randomBytes(5000);
const sliced = (from: Buffer) => (start: number, end: number) =>
  Readable.from([from.subarray(start, end + 1)]);

describe.each([
  ['conditional first', [ConditionalInterceptor, RangeInterceptor]],
  ['range first', [RangeInterceptor, ConditionalInterceptor]],
  ['as instances', [new ConditionalInterceptor(), new RangeInterceptor()]],
])('interceptors listed %s', (_, interceptors) => {
  test('give conditions precedence over ranges, and read only what is sent', async () => {
    const stream = vi.fn(sliced(bytes));
    const representation = fromStream(stream, { size: bytes.length, etag: 'v1' });
    const { url, errors } = await stockApp(() => representation, { interceptors });

    const notModified = await ask(url, { range: 'bytes=0-9', 'if-none-match': '"v1"' });
    const failed = await ask(url, { range: 'bytes=9000-', 'if-match': '"v0"' });
    const unsatisfiable = await ask(url, { range: 'bytes=9000-' });
    const head = await ask(url, { range: 'bytes=0-9' }, 'HEAD');
    expect(notModified.status).toBe(304);
    expect([failed.status, problemCode(failed)]).toEqual([412, 'precondition_failed']);
    expect(unsatisfiable.status).toBe(416);
    expect(unsatisfiable.headers).toMatchObject({
      'content-range': 'bytes */5000',
      'cache-control': 'no-store',
    });
    expect([head.status, head.headers['content-length']]).toEqual([200, '5000']);
    expect(stream).not.toHaveBeenCalled();

    const partial = await ask(url, { range: 'bytes=10-19', 'if-range': '"v1"' });
    expect([partial.status, partial.body]).toEqual([206, bytes.subarray(10, 20)]);
    expect(errors).toEqual([]);
  });
});

test('the conditional interceptor alone offers no ranges', async () => {
  const interceptors = [ConditionalInterceptor];
  const { url } = await stockApp(() => fromBuffer(bytes), { interceptors });
  const reply = await ask(url, { range: 'bytes=0-1' });
  expect([reply.status, reply.headers['accept-ranges']]).toEqual([200, undefined]);
  expect(reply.body).toEqual(bytes);
});

test.each([
  ['a buffer', fromBuffer(bytes)],
  ['a stream', fromStream(sliced(bytes), { size: bytes.length })],
])('several ranges of %s come in the order asked for', async (_, representation) => {
  const { url } = await stockApp(() => representation);
  expect(partsOf(await ask(url, { range: 'bytes=-5,0-4' }))).toEqual([
    { range: 'bytes 4995-4999/5000', bytes: bytes.subarray(4995) },
    { range: 'bytes 0-4/5000', bytes: bytes.subarray(0, 5) },
  ]);
});

test('other results pass through', async () => {
  const { url } = await stockApp(() => ({ hello: 'world' }));
  expect((await ask(url, { range: 'bytes=0-1' })).body.toString()).toBe('{"hello":"world"}');
});

test('a controller sets lifetime, type, disposition and name', async () => {
  const options = { maxAge: 60, name: 'clip.mp4', disposition: 'attachment' } as const;
  const { url } = await stockApp(() => fromBuffer(bytes, options));
  const { headers } = await ask(url);
  expect(headers).toMatchObject({
    'cache-control': 'public, max-age=60, must-revalidate',
    'content-type': 'video/mp4',
    'content-disposition': 'attachment; filename="clip.mp4"',
  });
  expect(Date.parse(headers.expires!) - Date.parse(headers.date!)).toBe(60_000);
});

test('Last-Modified is never later than Date', async () => {
  const { url } = await stockApp(() => fromBuffer(bytes, { lastModified: Date.now() + 1e9 }));
  const { headers } = await ask(url);
  expect(headers['last-modified']).toBe(headers.date);
});

test('a redirect and an own 404 ignore conditions and ranges', async () => {
  const headers = { range: 'bytes=0-1', 'if-none-match': '*' };
  const moved = await stockApp(() => redirectTo('/café\r\n?a=%20', { status: 301 }));
  expect(await ask(moved.url, headers)).toMatchObject({
    status: 301,
    headers: { location: '/caf%C3%A9%0D%0A?a=%20' },
  });

  const missing = await stockApp(() => fromBuffer(bytes, { status: 404, maxAge: 60 }));
  const reply = await ask(missing.url, headers);
  expect([reply.status, reply.headers['cache-control']]).toEqual([404, 'no-store']);
  expect(reply.body).toEqual(bytes);
});

test("the application's own fields are kept", async () => {
  const { url } = await stockApp(
    () => fromBuffer(bytes, { type: 'text/html', maxAge: 60, headers: { 'X-Own': '1' } }),
    {
      configure: (app) =>
        app.use((_: Request, response: Response, next: NextFunction) => {
          response.set({ Vary: 'Origin', 'Cache-Control': 'no-store', 'Content-Length': '1' });
          next();
        }),
    },
  );
  const { headers } = await ask(url);
  expect(headers).toMatchObject({
    vary: 'Origin, Accept-Encoding',
    'cache-control': 'no-store',
    'content-length': '5000',
    'x-own': '1',
  });
  expect(headers.expires).toBeUndefined();
});

test("an HttpException from a source reaches the application's filter", async () => {
  const gone = () => Promise.reject(new GoneException());
  const { url } = await stockApp(() => fromStream(gone, { size: 10, maxAge: 60 }));
  expect(await ask(url)).toMatchObject({ status: 410, headers: { 'cache-control': 'no-store' } });
});

describe('compression', () => {
  const text = Buffer.from('WEBVTT\n\nA line of dialogue.\n'.repeat(200));

  test('each coding has its own tag, and is made once', async () => {
    const stream = vi.fn(sliced(text));
    const options = { size: text.length, type: 'text/vtt', etag: 'v1', key: 'dialogue' };
    const { url } = await stockApp(() => fromStream(stream, options));

    const asking = Array.from({ length: 10 }, () => ask(url, { 'accept-encoding': 'gzip, br' }));
    for (const { headers, body } of await Promise.all(asking)) {
      expect(headers).toMatchObject({ etag: '"v1-br"', vary: 'Accept-Encoding' });
      expect(headers['content-encoding']).toBe('br');
      expect(brotliDecompressSync(body)).toEqual(text);
    }
    const gzip = await ask(url, { 'accept-encoding': 'gzip' });
    const head = await ask(url, { 'accept-encoding': 'gzip' }, 'HEAD');
    expect([gzip.headers.etag, gunzipSync(gzip.body)]).toEqual(['"v1-gzip"', text]);
    expect(head.headers['content-length']).toBe(String(gzip.body.length));
    expect(stream).toHaveBeenCalledTimes(2);

    const same = await ask(url, { 'accept-encoding': 'gzip', 'if-none-match': '"v1-gzip"' });
    expect([same.status, same.headers.vary]).toEqual([304, 'Accept-Encoding']);
    const plain = await ask(url, { 'if-none-match': '"v1-gzip"' });
    expect([plain.status, plain.headers.vary, plain.body]).toEqual([200, 'Accept-Encoding', text]);
  });

  test('a range is never compressed, nor joined to a compressed start', async () => {
    const { url } = await stockApp(() => fromBuffer(text, { type: 'text/vtt', etag: 'v1' }));
    const headers = { 'accept-encoding': 'br', range: 'bytes=7-' };
    const partial = await ask(url, headers);
    expect([partial.status, partial.body]).toEqual([206, text.subarray(7)]);
    const resumed = await ask(url, { ...headers, 'if-range': '"v1-br"' });
    expect([resumed.status, resumed.body]).toEqual([200, text]);
  });

  test('different bytes under one ETag do not share a compressed copy', async () => {
    const texts = ['a', 'b'].map((letter) => Buffer.alloc(1000, letter));
    const queue = [...texts];
    const { url } = await stockApp(() => fromBuffer(queue.shift()!, { name: 'a.txt', etag: '1' }));
    for (const expected of texts) {
      expect(gunzipSync((await ask(url, { 'accept-encoding': 'gzip' })).body)).toEqual(expected);
    }
  });

  test('the cache drops the oldest copy when it is full', async () => {
    const cache = new CompressionCache(12_000);
    const [first, second, third] = [1, 2, 3].map(() => fromBuffer(randomBytes(5000)).content);
    for (const content of [first!, second!, third!]) await cache.get(content, 'gzip');
    expect(cache.get(third!, 'gzip')).toBeInstanceOf(Buffer);
    expect(cache.get(first!, 'gzip')).toBeInstanceOf(Promise);
  });
});

test.each([
  ['has no interceptor', [], (file: object) => file],
  ['is inside another object', [RangeInterceptor], (file: object) => ({ files: [file] })],
  [
    'a serialiser starts to copy',
    [RangeInterceptor],
    (file: object) => Reflect.get(file, Object.keys(file)[0]),
  ],
])('a representation that %s is an error, and shows no path', async (_, interceptors, wrap) => {
  const handle = async () => wrap(await fromPath('package.json'));
  const { url, errors } = await stockApp(handle, { interceptors });
  const reply = await ask(url);
  expect(reply.status).toBe(500);
  expect(String(reply.body)).not.toContain('package.json');
  expect(errors.join()).toContain('@UseInterceptors(ConditionalInterceptor, RangeInterceptor)');
});
