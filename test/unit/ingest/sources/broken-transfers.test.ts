import { randomBytes } from 'node:crypto';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { download, downloaderWith, oldServer } from './old-server.js';

const [file, newer] = [randomBytes(100_000), randomBytes(100_000)];
const LONG_AGO = 'Sun, 06 Nov 1994 08:49:37 GMT';

interface Serving {
  bytes?: Buffer;
  headers?: OutgoingHttpHeaders;
  /** Closes the connection after this many bytes of the body. */
  cutAfter?: number;
  ranges?: boolean;
}

/** Honours Range and ignores If-Range, as careless servers do. */
function serve(request: IncomingMessage, response: ServerResponse, serving: Serving): void {
  const { bytes = file, headers = { etag: '"1"' }, cutAfter = Infinity, ranges = true } = serving;
  const from = ranges ? /\d+/.exec(request.headers.range ?? '')?.[0] : undefined;
  const body = bytes.subarray(Number(from ?? 0));
  response.writeHead(from ? 206 : 200, {
    'content-length': body.length,
    ...(from && { 'content-range': `bytes ${from}-${bytes.length - 1}/${bytes.length}` }),
    ...headers,
  });
  if (body.length <= cutAfter) response.end(body);
  else response.write(body.subarray(0, cutAfter), () => response.socket?.end());
}

it.each([
  [{ etag: '"1"', 'last-modified': LONG_AGO }, '"1"'],
  [{ 'last-modified': LONG_AGO }, LONG_AGO],
  [{ etag: '"1"', connection: 'close' }, '"1"'],
])('continues for as long as it gets further, given %j', async (headers, validator) => {
  const server = await oldServer((...call) => serve(call[0], call[1], { headers, cutAfter: 15e3 }));
  const { bytes, starts } = await download(server.url());
  expect([bytes.equals(file), starts, server.requests.length]).toEqual([true, 1, 7]);
  expect(server.requests[1].headers).toMatchObject({
    range: 'bytes=15000-',
    'if-range': validator,
  });
});

it('keeps the bytes that came before its consumer began to read', async () => {
  const server = await oldServer((request, response, count) =>
    serve(request, response, count === 1 ? { cutAfter: 1000 } : {}),
  );
  await downloaderWith().fetch(server.url(), {}, async ({ body }) => {
    await expect.poll(() => server.requests[0].socket.destroyed, { timeout: 30_000 }).toBe(true);
    const chunks = [];
    for await (const chunk of body) chunks.push(chunk);
    expect(Buffer.concat(chunks).equals(file)).toBe(true);
  });
  expect(server.requests[1].headers.range).toBe('bytes=1000-');
});

it.each<[string, Serving, Serving]>([
  ['the file changed', {}, { headers: { etag: '"2"' } }],
  ['the length changed', {}, { bytes: newer.subarray(1) }],
  ['ranges are not served', {}, { ranges: false }],
  ['there is no validator', { headers: {} }, { headers: {} }],
  ['the tag is weak', { headers: { etag: 'W/"1"' } }, { headers: { etag: 'W/"1"' } }],
  [
    'the date is too fresh to vouch for it',
    { headers: { date: LONG_AGO, 'last-modified': LONG_AGO } },
    { headers: { date: LONG_AGO, 'last-modified': LONG_AGO } },
  ],
  ['another range comes', {}, { headers: { 'content-range': 'bytes 7-99999/100000' } }],
])('starts over, and never joins two versions, when %s', async (_, first, later) => {
  const server = await oldServer((request, response, count) =>
    serve(
      request,
      response,
      count === 1 ? { ...first, cutAfter: 5e4 } : { bytes: newer, ...later },
    ),
  );
  const { bytes, starts } = await download(server.url(), {}, downloaderWith({ perHost: 1 }));
  expect([bytes.equals(later.bytes ?? newer), starts]).toEqual([true, 2]);
});

it.each([true, false])('fails a body that is always short (validator: %s)', async (tagged) => {
  const server = await oldServer((request, response) =>
    serve(request, response, { cutAfter: 10, ranges: false, ...(!tagged && { headers: {} }) }),
  );
  await expect(download(server.url())).rejects.toMatchObject({
    code: 'download_failed',
    detail: expect.stringContaining('after 10 of 100000 bytes'),
  });
});

it('notices a chunked body that breaks off, and continues it', async () => {
  const server = await oldServer((request, response, count) => {
    if (count > 1) return serve(request, response, {});
    response.setHeader('etag', '"1"').write(file.subarray(0, 500), () => response.socket?.end());
  });
  expect((await download(server.url())).bytes.equals(file)).toBe(true);
});

it('starts a compressed body over too', async () => {
  const serving = { bytes: gzipSync(file), headers: { 'content-encoding': 'gzip' } };
  const server = await oldServer((request, response, count) =>
    serve(request, response, { ...serving, cutAfter: count === 1 ? 5e4 : Infinity }),
  );
  expect((await download(server.url())).bytes.equals(file)).toBe(true);
});

it('gives a slow consumer every byte from a server that closes when done', async () => {
  const bytes = randomBytes(2 ** 20);
  const server = await oldServer((request, response) =>
    serve(request, response, { bytes, headers: { connection: 'close' } }),
  );
  const chunks: Buffer[] = [];
  await downloaderWith().fetch(server.url(), {}, async ({ body }) => {
    for await (const chunk of body) await sleep(5, chunks.push(chunk));
  });
  expect([Buffer.concat(chunks).equals(bytes), server.requests.length]).toEqual([true, 1]);
});
