import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readSync } from 'node:fs';
import { mkdtemp, rename, rm, truncate, utimes, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { createGzip, gunzipSync } from 'node:zlib';
import type { NextFunction, Request, Response } from 'express';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { type Content, fromPath, fromStream, Representation } from '../../../../src/index.js';
import { BufferPool } from '../../../../src/media/sending/buffer-pool.js';
import { ask, begin, finish, partsOf, problemCode } from '../../../support/raw-client.js';
import { stockApp } from '../../../support/stock-app.js';

/** More than the socket buffers of both ends can hold. */
const LARGE = 48 * 1024 * 1024;
const patiently = { timeout: 20_000 };
let folder: string;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'stowage-writer-'));
});
afterAll(() => rm(folder, { recursive: true }));

async function sparseFile(name: string): Promise<string> {
  const path = join(folder, name);
  await writeFile(path, '');
  await truncate(path, LARGE);
  await utimes(path, 1000, 1000);
  return path;
}

function countingContent(path: string, size: number) {
  const counts = { opened: 0, closed: 0 };
  const content: Content = {
    size,
    open() {
      counts.opened++;
      const fd = openSync(path, 'r');
      const close = async () => {
        counts.closed++;
        closeSync(fd);
      };
      return { kind: 'descriptor', fd, close };
    },
  };
  return { counts, representation: new Representation(content) };
}

test.each([
  ['cannot be opened', () => Promise.reject(new Error('secret path'))],
  ['fails before its first byte', () => new PassThrough().destroy(new Error('secret path'))],
  ['is empty', () => Readable.from([])],
  ['gives more than was asked for', () => Readable.from([Buffer.alloc(200)])],
])('a source that %s gives a clean 503', async (_, stream) => {
  const options = { size: 100, etag: 'v1', maxAge: 60, name: 'a.zip' };
  const { url, errors } = await stockApp(() => fromStream(stream, options));

  for (const headers of [{}, { range: 'bytes=0-1' }, { range: 'bytes=0-1,50-51' }]) {
    const reply = await ask(url, headers);
    expect([reply.status, problemCode(reply)]).toEqual([503, 'storage_unavailable']);
    expect(reply.headers).toMatchObject({ 'cache-control': 'no-store', 'retry-after': '5' });
    for (const name of ['etag', 'expires', 'content-range', 'content-disposition']) {
      expect(reply.headers).not.toHaveProperty(name);
    }
    expect(reply.body.toString()).not.toContain('secret');
  }
  expect(errors).toHaveLength(3);
});

test('a stream that ends early closes the connection', async () => {
  const short = () => Readable.from([Buffer.alloc(50)]);
  const { url, errors } = await stockApp(() => fromStream(short, { size: 100 }));
  await expect(ask(url, { connection: 'keep-alive' })).rejects.toThrow(/aborted|hang up/);
  expect(errors).toEqual([expect.stringContaining('ended early, at byte 50')]);
});

test.each([
  ['truncated', (path: string) => truncate(path, LARGE / 2)],
  ['overwritten', (path: string) => writeFile(path, 'new', { flag: 'r+' })],
])('a file %s during a download is not passed off as whole', async (name, change) => {
  const path = await sparseFile(name);
  const { url } = await stockApp(() => fromPath(path));
  const download = await begin(url, { headers: { connection: 'keep-alive' } });
  await change(path);
  await expect(finish(download)).rejects.toThrow('aborted');
});

test('a file renamed over during a download arrives in its old version', async () => {
  const path = await sparseFile('renamed-over');
  const { url } = await stockApp(() => fromPath(path));
  const download = await begin(url);
  await writeFile(`${path}.new`, 'new');
  await rename(`${path}.new`, path);
  expect((await finish(download)).body.equals(Buffer.alloc(LARGE))).toBe(true);
});

test('a client that leaves releases a stream, even a silent one, and is not logged', async () => {
  const stream = new PassThrough();
  stream.write('first');
  const { url, errors } = await stockApp(() => fromStream(() => stream, { size: 100 }));
  (await begin(url)).destroy();
  await vi.waitFor(() => expect(stream.destroyed).toBe(true), patiently);
  expect(errors).toEqual([]);
});

test('pipelined requests open nothing while they wait, and leave nothing open', async () => {
  const { counts, representation } = countingContent(await sparseFile('pipelined'), LARGE);
  const handle = vi.fn(() => representation);
  const { port } = await stockApp(handle);

  const socket = connect(port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(30));
  await once(socket, 'readable');
  await vi.waitFor(() => expect(handle).toHaveBeenCalledTimes(30), patiently);
  socket.destroy();

  await vi.waitFor(() => expect(counts).toEqual({ opened: 1, closed: 1 }), patiently);
});

test('pipelined requests are answered in order', async () => {
  const path = join(folder, 'letters');
  await writeFile(path, 'abcdef');
  const { port } = await stockApp(() => fromPath(path));
  const get = (range: string, connection: string) =>
    `GET / HTTP/1.1\r\nHost: x\r\nRange: bytes=${range}\r\nConnection: ${connection}\r\n\r\n`;

  const socket = connect(port, '127.0.0.1');
  socket.write(get('4-5', 'keep-alive') + get('2-3', 'keep-alive') + get('0-1', 'close'));
  const replies = Buffer.concat(await socket.toArray()).toString();

  expect(replies.match(/(?<=\r\n\r\n)../g)).toEqual(['ef', 'cd', 'ab']);
});

test('reused buffers never carry bytes between downloads, with aborts among them', async () => {
  const bytes = randomBytes(6 * 1024 * 1024);
  const path = join(folder, 'random');
  await writeFile(path, bytes);
  const { counts, representation } = countingContent(path, bytes.length);
  const { url } = await stockApp(() => representation);

  const download = async (_: unknown, index: number) => {
    const start = index * 1001;
    const range = `bytes=${start}-999999,2000000-`;
    const incoming = await begin(url, { headers: { range } });
    if (index % 3 === 0) return void incoming.destroy();
    const [first, second] = partsOf(await finish(incoming));
    expect(first!.bytes.equals(bytes.subarray(start, 1_000_000))).toBe(true);
    expect(second!.bytes.equals(bytes.subarray(2_000_000))).toBe(true);
  };
  await Promise.all(Array.from({ length: 24 }, download));

  await vi.waitFor(() => expect(counts).toEqual({ opened: 24, closed: 24 }), patiently);
});

test('2,000 readers that stall hold under 160 MiB of buffers, and give the budget back', () => {
  const pool = new BufferPool();
  const held = Array.from({ length: 2000 }, () => pool.lend(LARGE, false));
  expect(held.reduce((sum, buffer) => sum + buffer.length, 0)).toBeLessThan(160 * 2 ** 20);

  for (const buffer of held) pool.takeBack(buffer, false);
  const next = pool.lend(LARGE, false);
  expect(next.length).toBe(256 * 1024);
  expect(held.includes(next)).toBe(false);
});

test('middleware that takes over write and never calls back still gets every byte', async () => {
  const bytes = randomBytes(3 * 1024 * 1024);
  const path = join(folder, 'through-middleware');
  await writeFile(path, bytes);
  // The `compression` package works like this.
  const gzipEverything = (_: Request, response: Response, next: NextFunction) => {
    const gzip = createGzip({ level: 1 });
    const [write, end] = [response.write.bind(response), response.end.bind(response)];
    gzip.on('data', (chunk) => write(chunk)).on('end', () => end());
    gzip.on('drain', () => response.emit('drain'));
    const writeHead = response.writeHead.bind(response);
    Object.assign(response, {
      write: (chunk: Buffer) => gzip.write(chunk),
      end: () => gzip.end(),
      writeHead(status: number) {
        response.removeHeader('Content-Length');
        return writeHead(status);
      },
    });
    next();
  };
  const { url } = await stockApp(() => fromPath(path), {
    configure: (app) => app.use(gzipEverything),
  });

  expect(gunzipSync((await ask(url)).body).equals(bytes)).toBe(true);
});

test('a root that is gone is a fault, not a missing file', async () => {
  const { url, errors } = await stockApp(() => fromPath('a.txt', { root: join(folder, 'gone') }));
  expect((await ask(url)).status).toBe(500);
  expect(errors).toEqual([expect.stringContaining('gone')]);
});

test('a download that never has to wait still lets other work run after each mebibyte', async () => {
  const fd = openSync(await sparseFile('at-once'), 'r');
  const turns = [];
  let turn;
  function readAtOnce(buffer, length, position) {
    if (!turn) {
      turns.push((turn = { bytes: 0 }));
      setImmediate(() => (turn = undefined));
    }
    turn.bytes += length;
    return readSync(fd, buffer, 0, length, position);
  }
  const source = { kind: 'descriptor', fd, readAtOnce, close: async () => closeSync(fd) } as const;
  const { url } = await stockApp(() => new Representation({ size: LARGE, open: () => source }));

  expect((await ask(url)).body.length).toBe(LARGE);
  // The last buffer of a turn may reach past the mebibyte.
  expect(Math.max(...turns.map(({ bytes }) => bytes))).toBeLessThan((1024 + 256) * 1024);
});
