import { randomBytes } from 'node:crypto';
import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { metricOf } from '../../support/metrics.js';
import { ask, type Reply } from '../../support/raw-client.js';
import { scratchDirectory, writeFiles } from '../../support/scratch.js';
import { startService, type Service } from '../../support/service.js';
import { REAL_ROW_CACHE } from '../../support/timings.js';

const root = scratchDirectory();
let service: Service;

const replayed = () => metricOf(service, 'stowage_cache_hits_total{cache="answers"}');

async function inPlace(id: string, path: string, content: Buffer | string) {
  writeFiles(root, { [path]: content });
  const manifest = `<manifest><file id="${id}" path="${path}"/></manifest>`;
  await service.ingest(manifest, { mode: 'in-place' });
}

/** Asks until the answer has been decided, and could be replayed. */
async function warm(path: string, headers = {}) {
  await ask(service.url + path, headers);
  return ask(service.url + path, headers);
}

beforeAll(async () => {
  service = await startService({ ...REAL_ROW_CACHE, STOWAGE_ROOTS: `files=${root}` });
});

it('gives any request the same bytes as a fresh decision does', async () => {
  await service.upload(randomBytes(3000), { id: 'small.bin' });
  await service.upload(randomBytes(300_000), { id: 'large.bin' });
  await service.upload('some words '.repeat(100), { id: 'words.txt' });
  await service.upload('', { id: 'empty.bin' });
  await inPlace('placed.txt', 'placed.txt', 'other words '.repeat(100));
  await service.ok('PATCH', '/api/files/small.bin', { aliases: ['/old/small.bin'] });
  const ids = ['small.bin', 'large.bin', 'words.txt', 'empty.bin', 'placed.txt'];
  const paths = [...ids.map((id) => `/media/${id}`), '/old/small.bin'];

  const comparable = ({ status, headers, body }: Reply) => {
    const boundary = /boundary=(\w+)/.exec(headers['content-type'] ?? '')?.[1] ?? 'none of it';
    const lifetime = Date.parse(headers.expires ?? '') - Date.parse(headers.date!);
    const text = JSON.stringify([status, { ...headers, date: 0, expires: lifetime }]);
    return `${text}\n${body.toString('latin1')}`.replaceAll(boundary, '-');
  };
  // Mostly absent and of few values, so that requests often differ in one field alone.
  const field = (...values: string[]) =>
    fc.oneof({ arbitrary: fc.constant(null), weight: 4 }, fc.constantFrom(...values));
  const requests = fc.record({
    path: fc.constantFrom(...paths),
    method: fc.constantFrom('GET', 'GET', 'HEAD'),
    keepsAlive: fc.constantFrom(true, true, false),
    fields: fc.record({
      'accept-encoding': field('gzip', 'br'),
      range: field('bytes=0-9', 'bytes=0-1,500-600', 'bytes=999999-'),
      'if-range': field('TAG', '"other"'),
      'if-match': field('TAG', '"other"'),
      'if-none-match': field('TAG', '"other"'),
      'if-modified-since': field('DATE', new Date(0).toUTCString()),
      'if-unmodified-since': field('DATE', new Date(0).toUTCString()),
    }),
  });

  const facts = new Map();
  for (const path of paths) facts.set(path, (await ask(service.url + path)).headers);
  const before = await replayed();
  let fresh = 0;
  const property = fc.asyncProperty(requests, async ({ path, method, keepsAlive, fields }) => {
    const known = { TAG: facts.get(path).etag, DATE: facts.get(path)['last-modified'] };
    const given = Object.entries(fields).filter(([, value]) => value !== null);
    const headers = Object.fromEntries(given.map(([name, value]) => [name, known[value] ?? value]));
    const url = service.url + path;
    // Only then is the text of a head reused, from the second replay on.
    if (keepsAlive) headers.connection = 'keep-alive';
    const decided = comparable(await ask(`${url}?fresh=${fresh++}`, headers, method));
    for (let again = 0; again < 3; again++) {
      expect(comparable(await ask(url, headers, method))).toBe(decided);
    }
  });
  await fc.assert(property, { numRuns: 150 });
  // A file in place is decided anew on a network disk, or while the local one is slow.
  expect((await replayed()) - before).toBeGreaterThan(180);
});

it('keeps the dates and the connection of a replayed head true', async () => {
  await service.upload('body', { id: 'head.bin' });
  const request = (version, fields = '') =>
    `GET /media/head.bin HTTP/${version}\r\nHost: a\r\n${fields}\r\n`;
  /** Each answer, once the service has closed the connection. */
  async function exchange(...requests) {
    const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
    socket.write(requests.join(''));
    return String(Buffer.concat(await socket.toArray())).split(/(?<=\r\n\r\nbody)/);
  }
  const timeOf = (name, answer) => Date.parse(RegExp(`\n${name}: (.*)`).exec(answer)![1]);
  const undated = (answer) => answer.replace(/^(Date|Expires): .*/gm, '$1');
  const [kept, closing] = [request('1.1'), request('1.1', 'Connection: close\r\n')];

  const [decided] = await exchange(kept, closing);
  await exchange(kept, closing);
  await expect.poll(Date.now, { timeout: 5000 }).toBeGreaterThan(timeOf('Date', decided) + 1000);
  const answers = await exchange(kept, kept, kept, closing);
  expect(answers.slice(0, 3).map(undated)).toEqual(Array(3).fill(undated(decided)));
  const passed = timeOf('Date', answers[2]) - timeOf('Date', decided);
  expect(passed).toBeGreaterThan(0);
  expect(timeOf('Expires', answers[2]) - timeOf('Expires', decided)).toBe(passed);
  expect(answers[3]).toContain('Connection: close\r\n');
  expect(await exchange(request('1.0'))).toEqual([expect.stringContaining('Connection: close')]);
});

it('ends a decision with any change to the file or its address', async () => {
  const status = async (path) => (await ask(service.url + path)).status;
  const text = async (path) => String((await ask(service.url + path)).body);
  await service.upload('first', { id: 'changing' });
  await service.upload('other', { id: 'other' });
  await service.ok('PATCH', '/api/files/changing', { aliases: ['/old/changing'] });
  const paths = ['/media/changing', '/old/changing', '/old/changing?page=2'];
  const warmAll = () => Promise.all(paths.map((path) => warm(path)));

  await warmAll();
  await service.ok('PUT', '/api/files/changing/content', 'second');
  expect(await Promise.all(paths.map(text))).toEqual(['second', 'second', 'second']);
  await warmAll();
  await service.ok('PATCH', '/api/files/other', { aliases: ['/old/changing?page=2'] });
  expect(await Promise.all(paths.map(text))).toEqual(['second', 'second', 'other']);
  await warmAll();
  await service.ok('PATCH', '/api/files/changing', { visibility: 'private' });
  expect(await Promise.all(paths.map(status))).toEqual([404, 404, 200]);
  await service.ok('DELETE', '/api/files/other');
  expect(await Promise.all(paths.map(status))).toEqual([404, 404, 404]);
});

it('never gives one caller what was decided for another', async () => {
  await service.upload('secret', { id: 'secret', visibility: 'private' });
  const authorization = `Bearer ${service.env.STOWAGE_TOKEN}`;
  expect((await warm('/media/secret', { authorization })).status).toBe(200);
  expect((await ask(`${service.url}/media/secret`)).status).toBe(404);

  for (const id of ['a', 'b']) {
    await service.upload(id, { id });
    await service.ok('PATCH', `/api/files/${id}`, { aliases: [`http://${id}.example/logo`] });
  }
  for (const id of ['a', 'b', 'a']) {
    expect(String((await warm('/logo', { host: `${id}.example` })).body)).toBe(id);
  }
});

it('notices a file in a root that is rewritten, swapped for a link, or removed', async () => {
  await inPlace('rewritten', 'rewritten.txt', 'before');
  const { etag } = (await warm('/media/rewritten')).headers;
  expect((await warm('/media/rewritten', { 'if-none-match': etag })).status).toBe(304);
  writeFileSync(join(root, 'rewritten.txt'), 'behind');
  const after = await ask(`${service.url}/media/rewritten`, { 'if-none-match': etag });
  expect([after.status, String(after.body)]).toEqual([200, 'behind']);

  await inPlace('swapped', 'folder/swapped.txt', 'inside');
  await warm('/media/swapped');
  const outside = scratchDirectory();
  writeFiles(outside, { 'swapped.txt': 'secret' });
  mkdirSync(join(root, 'aside'));
  renameSync(join(root, 'folder'), join(root, 'aside/folder'));
  symlinkSync(outside, join(root, 'folder'));
  expect((await ask(`${service.url}/media/swapped`)).status).toBe(503);

  await inPlace('removed', 'removed.txt', 'here');
  await warm('/media/removed');
  rmSync(join(root, 'removed.txt'));
  expect((await ask(`${service.url}/media/removed`)).status).toBe(503);
});
