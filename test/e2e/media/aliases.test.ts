import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { beforeAll, describe, expect, test } from 'vitest';
import { ask, problemCode } from '../../support/raw-client.js';
import { type Service, startService } from '../../support/service.js';
import { REAL_ROW_CACHE } from '../../support/timings.js';

const photo = readFileSync('examples/demo/media/dawn.jpg');
let service: Service;

async function withAliases(id: string, aliases: string[], content: Buffer | string = id) {
  await service.upload(content, { id, name: content === photo ? 'dawn.jpg' : `${id}.txt` });
  return service.ok('PATCH', `/api/files/${id}`, { aliases });
}

async function servedAt(path: string, host?: string): Promise<string | number> {
  const reply = await ask(service.url + path, host ? { host } : {});
  return reply.status === 200 ? reply.body.toString() : reply.status;
}

async function rawReply(target: string): Promise<string> {
  const socket = connect(Number(new URL(service.url).port), '127.0.0.1');
  socket.write(`GET ${target} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n`);
  return Buffer.concat(await socket.toArray()).toString();
}

beforeAll(async () => {
  service = await startService(REAL_ROW_CACHE);
  await withAliases('plain', ['https://old.example/wp-content/a b.txt', '/API/logo.txt']);
  await withAliases('accents', ['/café/猫.txt', '/caf%E9.txt', '/100%.txt']);
  await withAliases('bare', ['/file']);
  await withAliases('one', ['/file?file_id=1', '/?attachment_id=5', '/media?file_id=1']);
  await withAliases('two', ['/file?file_id=1&size=big']);
  await withAliases('east', ['https://east.example/logo.txt']);
  await withAliases('west', ['https://west.example/logo.txt']);
  await withAliases('2019', []);
  await withAliases('under', ['/media/2019/old.txt', '/media/2019/05/a.txt', '/media/my file.txt']);
  await withAliases('early', ['/media/later', '/media/later/later.txt', '/media/later/other.txt']);
  await withAliases('later', []);
  await withAliases('photo', ['/photo.jpg', '/thumb.php?w=16&download=1'], photo);
});

test.each([
  ['/wp-content/a%20b.txt', 'plain'],
  ['/wp%2Dcontent/a%20b.txt?utm_source=feed', 'plain'],
  ['/wp-content/A%20B.txt', 404],
  ['/API/logo.txt', 'plain'],
  ['/caf%C3%A9/%E7%8C%AB.txt', 'accents'],
  ['/cafe%cc%81/%e7%8c%ab.txt', 'accents'],
  ['/caf%E9.txt', 'accents'],
  ['/100%.txt', 'accents'],
  ['/100%25.txt', 'accents'],
  ['/nothing%E9%', 404],
  ['/file?file_id=1', 'one'],
  ['/file?x=y&file_id=%31', 'one'],
  ['/file?size=big&file_id=1', 'two'],
  ['/file?file_id=2', 'bare'],
  ['/?attachment_id=5', 'one'],
  ['/media?file_id=1', 'one'],
  ['/media/2019/old.txt', 'under'],
  ['/media/2019/05/a.txt', 'under'],
  ['/media/my%20file.txt', 'under'],
  ['/media/2019', '2019'],
  ['/media/2019/anything.txt', '2019'],
  ['/media/later', 'later'],
  ['/media/later/later.txt', 'later'],
  ['/media/later/other.txt', 'early'],
])('%s gives %s', async (path, expected) => {
  expect(await servedAt(path)).toBe(expected);
});

test('Host decides only between files that share a path', async () => {
  expect(await servedAt('/logo.txt', 'east.example')).toBe('east');
  expect(await servedAt('/logo.txt', 'WEST.example:443')).toBe('west');
  expect(await servedAt('/wp-content/a%20b.txt', 'west.example')).toBe('plain');
});

test('a request line may hold a whole URL', async () => {
  expect(await rawReply('http://west.example/logo.txt')).toMatch(/^HTTP\/1.1 200.*\r\nwest$/s);
});

test('an old address has conditions, ranges, HEAD and preflights', async () => {
  const url = `${service.url}/file?file_id=1`;
  const { headers } = await ask(url, {}, 'HEAD');
  expect(headers).toMatchObject({ 'content-length': '3', 'access-control-allow-origin': '*' });
  expect((await ask(url, { 'if-none-match': headers.etag })).status).toBe(304);
  expect((await ask(url, { range: 'bytes=1-' })).body.toString()).toBe('ne');
  expect((await ask(url, {}, 'OPTIONS')).status).toBe(204);
  expect((await ask(url, {}, 'POST')).status).toBe(405);
  expect(problemCode(await ask(`${service.url}/nothing`, {}, 'POST'))).toBe('not_found');
});

test("an alias's own parameters are no options, and unusable options are ignored", async () => {
  for (const path of ['/thumb.php?download=1&w=16', '/photo.jpg?w=auto&format=pjpg&q=900']) {
    const { body, headers } = await ask(service.url + path);
    expect(body.equals(photo)).toBe(true);
    expect(headers['content-disposition']).toMatch(/^inline/);
  }
  const resized = await ask(`${service.url}/photo.jpg?w=32&format=pjpg`);
  expect(resized.body).toEqual((await ask(`${service.url}/media/photo?w=32`)).body);
  expect(resized.body.length).toBeLessThan(photo.length);
});

test('an alias goes when it is removed, or its file is', async () => {
  await withAliases('brief', ['/first', '/second']);
  expect([await servedAt('/first'), await servedAt('/second')]).toEqual(['brief', 'brief']);
  await service.ok('PATCH', '/api/files/brief', { aliases: ['/second'] });
  expect(await servedAt('/first')).toBe(404);
  await service.ok('DELETE', '/api/files/brief');
  expect(await servedAt('/second')).toBe(404);
});

describe('an alias that a browser would not send as it is written', () => {
  test.each([
    ['//cdn.old.example/z.txt', 'cdn.old.example', '/z.txt'],
    ['//uploads/twice.txt', null, '//uploads/twice.txt'],
    ['/img\\x.txt?a=\\', null, '/img/x.txt?a=\\'],
    ['/a/../b é.txt', null, '/b é.txt'],
    ['/c/%2E%2e/./d/.', null, '/d/'],
    ['/spaced.txt  ', null, '/spaced.txt'],
  ])('%s is stored as it would be asked for', async (written, host, path) => {
    const { id } = await service.upload(written);
    const { aliases } = await service.ok('PATCH', `/api/files/${id}`, { aliases: [written] });
    expect(aliases).toEqual([{ host, path }]);
    expect(String(await service.bytes(service.url + (host ? path : written)))).toBe(written);
  });

  test('still answers a program that sends it as it is written', async () => {
    await withAliases('literal', ['/e\\f.txt', '/g/../h.txt']);
    for (const path of ['/e\\f.txt', '/e%5Cf.txt', '/g/../h.txt'])
      expect(await servedAt(path)).toBe('literal');
  });

  test('is refused if it comes to one of our routes, or is too long to send', async () => {
    const codes = [];
    for (const alias of ['/x/../api/files', `/${'猫'.repeat(2000)}`])
      codes.push((await service.api('PATCH', '/api/files/plain', { aliases: [alias] })).body.code);
    expect(codes).toEqual(['alias_hidden', 'invalid_alias']);
  });
});

describe('an error on a public route', () => {
  const accept = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8';

  test('is a page for a browser that opens the address, and a problem for others', async () => {
    await service.upload('secret', { id: 'shut', visibility: 'private' });
    const { url } = await service.ok('POST', '/api/files/shut/links', {});
    await service.ok('DELETE', '/api/files/shut/links');
    for (const [path, status, text] of [
      [url.slice(service.url.length), 403, 'was revoked'],
      ['/no/such/<b>.jpg', 404, 'Nothing is served'],
      ['/media/a%3Cb%3E', 400, 'Invalid file id'],
      [`/collections/${'0'.repeat(32)}`, 404, 'Nothing is served'],
      ['/iiif/3/none/info.json', 404, 'Error 404'],
    ]) {
      const page = await ask(service.url + path, { accept });
      expect([page.status, String(page.body)]).toEqual([status, expect.stringContaining(text)]);
      expect(String(page.body)).not.toMatch(/<b>|urn:/);
      const headers = { 'content-type': 'text/html; charset=utf-8', vary: 'Accept' };
      expect(page.headers).toMatchObject({ ...headers, 'cache-control': 'no-store' });
      const head = await ask(service.url + path, { accept }, 'HEAD');
      expect(head.headers).toMatchObject({ ...headers, 'content-length': `${page.body.length}` });
      for (const other of ['*/*', 'text/html', 'text/html,application/xhtml+xml;q=0']) {
        expect((await ask(service.url + path, { accept: other })).headers).toMatchObject({
          'content-type': 'application/problem+json',
          vary: 'Accept',
        });
      }
    }
  });

  test('is never a page in the API', async () => {
    expect(problemCode(await ask(`${service.url}/api/files`, { accept }))).toBe('unauthorized');
  });
});

describe('with STOWAGE_ALIAS_REDIRECT', () => {
  const base = 'https://cdn.example/assets/media';
  beforeAll(async () => {
    const publicUrl = 'https://cdn.example/assets';
    await service.restart({ STOWAGE_ALIAS_REDIRECT: 'true', STOWAGE_PUBLIC_URL: publicUrl });
  });

  test.each([
    ['/file?file_id=1&utm=x', `${base}/one/one.txt`],
    ['/media/2019/old.txt', `${base}/under/under.txt`],
    ['/thumb.php?w=16&download=1', `${base}/photo/dawn.jpg`],
    ['/photo.jpg?w=32&format=pjpg&download', `${base}/photo/dawn.jpg?w=32&download=`],
  ])('%s moves to %s', async (path, location) => {
    const { status, headers } = await ask(service.url + path, { 'if-none-match': '*' });
    expect([status, headers.location]).toEqual([301, location]);
    expect(headers['access-control-allow-origin']).toBe('*');
  });

  test("a file's own address is not redirected", async () => {
    expect(await servedAt('/media/2019/anything.txt')).toBe('2019');
  });

  test('a private file gives its address only to those who may read it', async () => {
    await service.ok('PATCH', '/api/files/plain', { visibility: 'private' });
    expect(await servedAt('/API/logo.txt')).toBe(404);

    const { search } = new URL(
      (await service.ok('POST', '/api/files/plain/links', { expiresIn: 60 })).url,
    );
    const { status, headers } = await ask(`${service.url}/API/logo.txt${search}`);
    expect([status, headers.location]).toEqual([301, `${base}/plain/plain.txt${search}`]);
    expect(headers['cache-control']).toMatch(/^private, max-age=\d\d,/);
  });
});
