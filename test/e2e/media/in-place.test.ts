import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { scratchDirectory } from '../../support/scratch.js';
import { eventually, type Service, sha256, startService } from '../../support/service.js';
import { ask, begin, finish, partsOf, problemCode } from '../../support/raw-client.js';
import { hasProc, openFiles } from '../../support/process-facts.js';

const LONG_AGO = 1_000_000_000;
/** More than the socket buffers of both ends can hold. */
const LARGE = 48 * 1024 * 1024;
const mounts = scratchDirectory();
const root = join(mounts, 'archive');
let service: Service;

beforeAll(async () => {
  fs.mkdirSync(root);
  service = await startService({ STOWAGE_ROOTS: `archive=${root}` });
});

/** Writes over a file and puts its old time back, as some copying tools do. */
function rewrite(path: string, content: Buffer | string, flag = 'w'): void {
  fs.writeFileSync(path, content, { flag });
  fs.utimesSync(path, LONG_AGO, LONG_AGO);
}

async function register(name: string, content?: Buffer | string) {
  const path = join(root, name);
  if (content !== undefined) rewrite(path, content);
  const manifest = `<manifest><file id="${name}" path="${name}"/></manifest>`;
  expect((await service.ingest(manifest, { mode: 'in-place' })).counts.created).toBe(1);
  return { ...(await service.ok('GET', `/api/files/${name}`)), path };
}

test('it has a strong tag and its own date, but is never immutable', async () => {
  const file = await register('steady.txt', 'steady');
  const { headers, body } = await ask(file.versionedUrl);
  expect(body.toString()).toBe('steady');
  expect(headers).toMatchObject({
    etag: `"${sha256('steady')}"`,
    'last-modified': new Date(LONG_AGO * 1000).toUTCString(),
    'cache-control': 'public, max-age=2592000, must-revalidate',
  });
});

test('offsets past 4 GiB give the right bytes', async () => {
  const edge = 2 ** 32;
  // It grows after it is registered and shrinks at the end, which spares hashing 4 GiB of zeros.
  const { url, path } = await register('huge.bin', 'at the start');
  onTestFinished(() => fs.truncateSync(path));
  const fd = fs.openSync(path, 'r+');
  fs.writeSync(fd, 'before|after', edge - 6);
  fs.writeSync(fd, 'the end', edge + 1000);
  fs.closeSync(fd);
  const size = edge + 1007;

  expect((await ask(url, {}, 'HEAD')).headers['content-length']).toBe(String(size));
  const across = await ask(url, { range: `bytes=${edge - 6}-${edge + 5}` });
  expect(across.headers['content-range']).toBe(`bytes ${edge - 6}-${edge + 5}/${size}`);
  expect(across.body.toString()).toBe('before|after');
  const parts = partsOf(await ask(url, { range: `bytes=-7,${edge + 1}-${edge + 5}` }));
  expect(parts.map(({ bytes }) => bytes.toString())).toEqual(['the end', 'after']);
  expect((await ask(url, { range: `bytes=${size}-` })).status).toBe(416);
});

test('each change underneath gets a new weak tag and date, even at the same size and time', async () => {
  const version = (letter: string) => letter.repeat(1000);
  const file = await register('changing.txt', version('a'));

  for (const letter of ['b', 'c']) {
    const { headers: before } = await ask(file.url);
    await ask(file.url, { 'accept-encoding': 'gzip' });
    rewrite(file.path, version(letter));
    for (const condition of [
      { 'if-none-match': before.etag },
      { 'if-modified-since': before['last-modified'] },
      { 'if-range': before.etag, range: 'bytes=1-' },
      { 'if-range': before['last-modified'], range: 'bytes=1-' },
    ]) {
      const { status, headers, body } = await ask(file.url, condition);
      expect([status, body.toString()]).toEqual([200, version(letter)]);
      expect(headers.etag).toMatch(/^W\//);
    }
    const compressed = await ask(file.url, { 'accept-encoding': 'gzip' });
    expect(gunzipSync(compressed.body).toString()).toBe(version(letter));
  }
  expect((await ask(file.versionedUrl)).headers['cache-control']).toBe('no-cache');

  rewrite(file.path, 'shorter');
  expect((await ask(file.url)).body.toString()).toBe('shorter');
  rewrite(file.path, version('a'));
  await eventually(async () => (await ask(file.url)).headers.etag === `"${file.sha256}"`);
});

test('the variants of a changed picture are made again, under weak tags', async () => {
  const file = await register('photo.jpg', fs.readFileSync('examples/demo/media/dawn.jpg'));
  const before = await ask(`${file.url}?w=32`);
  expect(before.headers.etag).toMatch(/^"/);

  rewrite(file.path, fs.readFileSync('examples/demo/media/night.jpg'));
  const after = await ask(`${file.url}?w=32`, { 'if-none-match': before.headers.etag });

  expect([after.status, after.headers.etag]).toEqual([200, expect.stringMatching(/^W\//)]);
  expect(after.body).not.toEqual(before.body);
});

test('a file written to mid-download is cut short, not joined', async () => {
  const file = await register('rewritten.bin', Buffer.alloc(LARGE, 'a'));
  const download = await begin(file.url, { headers: { connection: 'keep-alive' } });
  rewrite(file.path, Buffer.alloc(LARGE, 'b'), 'r+');
  await expect(finish(download)).rejects.toThrow('aborted');
});

test.each([
  ['removed', () => {}],
  ['a folder', (path: string) => fs.mkdirSync(path)],
  ['a link out of the root', (path: string) => fs.symlinkSync(join(mounts, 'outside'), path)],
])('a file that is now %s is a 503 that names no path', async (what, replace) => {
  fs.writeFileSync(join(mounts, 'outside'), 'not for visitors');
  const file = await register(what.replaceAll(' ', '-'), 'inside');
  fs.rmSync(file.path);
  replace(file.path);

  const reply = await ask(file.url);
  expect([reply.status, reply.headers['retry-after']]).toEqual([503, '5']);
  expect(reply.body.toString()).not.toMatch(/archive|outside/);
});

test.runIf(hasProc)('no kind of answer leaves the file open', async () => {
  const picture = await register('closed.jpg', fs.readFileSync('examples/demo/media/dunes.jpg'));
  const text = await register('closed.txt', 'text '.repeat(500));
  const video = await register('closed.mp4', Buffer.alloc(LARGE));

  for (const url of [picture.url, `${picture.url}?w=16`, `${picture.url}?w=wide`, text.url]) {
    await ask(url, {}, 'HEAD');
    for (const asking of [
      { 'accept-encoding': 'gzip' },
      { 'accept-encoding': 'gzip' },
      { 'if-none-match': '*' },
      { 'if-match': '"other"' },
      { range: 'bytes=99999999-' },
      { range: 'bytes=0-1,50-51' },
    ]) {
      await ask(url, asking);
    }
  }
  const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
  socket.write(`GET /media/${video.id} HTTP/1.1\r\nHost: x\r\n\r\n`.repeat(10));
  await eventually(() => openFiles(service.pid, video.path) > 0);
  socket.destroy();

  await eventually(() => openFiles(service.pid, root) === 0);
});

test('a root that is away gives 503, and works again when it is back or elsewhere', async () => {
  const bytes = randomBytes(1000);
  const file = await register('travelling.bin', bytes);
  const elsewhere = join(mounts, 'elsewhere');

  fs.renameSync(root, elsewhere);
  const away = await ask(file.url);
  expect([away.status, problemCode(away)]).toEqual([503, 'root_unavailable']);
  expect(away.headers).toMatchObject({ 'retry-after': '5', 'cache-control': 'no-store' });
  expect((await ask(file.url, {}, 'HEAD')).status).toBe(503);

  fs.renameSync(elsewhere, root);
  expect((await ask(file.url)).headers.etag).toBe(`"${file.sha256}"`);

  // A copy has new times, so its strong tag returns only once it has been hashed.
  fs.mkdirSync(elsewhere);
  fs.writeFileSync(join(elsewhere, file.id), bytes);
  await service.restart({ STOWAGE_ROOTS: `archive=${elsewhere}` });
  const url = `${service.url}/media/${file.id}`;
  expect((await ask(url)).body).toEqual(bytes);
  await eventually(async () => (await ask(url)).headers.etag === `"${file.sha256}"`);
});
