import type { ServerResponse } from 'node:http';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { download, downloaderWith, oldServer } from './old-server.js';

const patiently = { timeout: 30_000 };
const JPEG = Buffer.from([0xff, 0xd8, 0xff, 0xe0, 0, 16, 1, 2, 3]);

describe('where it connects', () => {
  it('refuses an unlisted host before connecting, also at the end of a redirect', async () => {
    const other = await oldServer((_, response) => response.end('other'));
    const listed = await oldServer((_, response) =>
      response.writeHead(302, { location: other.url().href }).end(),
    );
    const downloader = downloaderWith({ allowedHosts: [listed.host] });
    for (const server of [other, listed]) {
      await expect(download(server.url(), {}, downloader)).rejects.toMatchObject({
        code: 'host_not_allowed',
        detail: expect.stringContaining(`Add ${other.host} to STOWAGE_FETCH_HOSTS`),
      });
    }
    expect(other.connections).toBe(0);
  });

  it('refuses a listed name on a loopback address until the address is listed too', async () => {
    const server = await oldServer((_, response) => response.end('here'));
    const url = new URL(`http://localhost:${server.port}/a`);
    await expect(
      download(url, {}, downloaderWith({ allowedHosts: ['localhost'] })),
    ).rejects.toMatchObject({
      code: 'host_not_allowed',
      detail: expect.stringContaining('127.0.0.1'),
    });
    expect(server.connections).toBe(0);

    const allowed = downloaderWith({ allowedHosts: ['localhost', server.host] });
    expect((await download(url, {}, allowed)).bytes.toString()).toBe('here');
  });

  it('connects to the address it checked, with no second look-up', async () => {
    const server = await oldServer((request, response) => response.end(request.headers.host));
    const asked: string[] = [];
    const downloader = downloaderWith({
      allowedHosts: ['old.localhost', server.host],
      resolve: async (name) => (asked.push(name), [{ address: '127.0.0.1', family: 4 }]),
    });
    const url = new URL(`http://old.localhost:${server.port}/a`);
    expect((await download(url, {}, downloader)).bytes.toString()).toBe(url.host);
    expect(asked).toEqual(['old.localhost']);
  });

  it('follows redirects, but not in a loop or to another scheme', async () => {
    const moves: Record<string, string> = {
      '/old': Buffer.from('/é').toString('latin1'),
      '/loop': '/loop',
      '/data': 'data:,text',
    };
    const server = await oldServer(({ url = '' }, response) =>
      moves[url] ? response.writeHead(301, { location: moves[url] }).end() : response.end(url),
    );
    const one = downloaderWith({ perHost: 1 });
    expect((await download(server.url('/old'), {}, one)).bytes.toString()).toBe('/%C3%A9');
    await expect(download(server.url('/loop'), {}, one)).rejects.toThrow('loop');
    await expect(download(server.url('/data'), {}, one)).rejects.toThrow('not an http');
  });

  it('tells every address that it passed through, for an unchanged file too', async () => {
    const moves: Record<string, string> = { '/a': '/b?x=1', '/b?x=1': '/c' };
    const server = await oldServer(({ url = '', headers }, response) => {
      if (moves[url]) response.writeHead(302, { location: moves[url] }).end();
      else response.writeHead(headers['if-none-match'] ? 304 : 200).end('x');
    });
    const route = { url: server.url('/c'), redirects: [server.url('/b?x=1'), server.url('/c')] };
    expect(await download(server.url('/a'))).toMatchObject(route);
    const onUnchanged = vi.fn();
    const again = download(server.url('/a'), { validators: { etag: '"1"' }, onUnchanged });
    await expect(again).rejects.toThrow('not-modified');
    expect(onUnchanged.mock.calls).toMatchObject([[route]]);
  });

  it('sends credentials to their own origin only, and shows none in a message', async () => {
    const other = await oldServer((_, response) => response.writeHead(404).end());
    const first = await oldServer((_, response) =>
      response.writeHead(307, { location: other.url().href }).end(),
    );
    const url = new URL(`http://ann:p%40ssword@${first.host}/a?signature=secret`);
    const problem = await download(url).catch((error) => error);
    expect(first.requests[0].headers.authorization).toBe(`Basic ${btoa('ann:p@ssword')}`);
    expect(other.requests[0].headers.authorization).toBeUndefined();
    expect(problem).toMatchObject({ code: 'download_failed', members: { httpStatus: 404 } });
    expect(JSON.stringify(problem)).not.toMatch(/ssword|secret/);
  });
});

describe('how it treats a server', () => {
  it('keeps to the limit for a host, and lets a waiting download be cancelled', async () => {
    const held: ServerResponse[] = [];
    let most = 0;
    const server = await oldServer((_, response) => (most = Math.max(most, held.push(response))));
    const downloader = downloaderWith({ perHost: 2 });
    const all = Array.from({ length: 6 }, () => download(server.url(), {}, downloader));
    const stop = new AbortController();
    const waiting = download(server.url(), { signal: stop.signal }, downloader);
    stop.abort(new Error('cancelled'));
    await expect(waiting).rejects.toThrow('cancelled');
    for (let round = 0; round < 3; round++) {
      await expect.poll(() => held.length, patiently).toBe(2);
      for (const response of held.splice(0)) response.end('x');
    }
    await Promise.all(all);
    expect([most, server.requests.length]).toEqual([2, 6]);
  });

  it('waits longer after each passing error, and does not repeat a lasting one', async () => {
    const times: number[] = [];
    const server = await oldServer(({ url = '' }, response) => {
      times.push(performance.now());
      response.writeHead(Number(url.slice(1))).end();
    });
    await expect(
      download(server.url('/503'), {}, downloaderWith({ backoffMs: 100 })),
    ).rejects.toMatchObject({ code: 'download_failed', members: { httpStatus: 503 } });
    expect(times).toHaveLength(3);
    expect(times[2] - times[1]).toBeGreaterThan(140);
    for (const status of [403, 410, 204, 206, 304]) {
      await expect(download(server.url(`/${status}`))).rejects.toThrow(`answered ${status}`);
    }
    expect(times).toHaveLength(8);
  });

  it.each([
    { 'retry-after': '1' },
    { 'retry-after': 'Sun Nov  6 08:49:38 1994', date: 'Sun, 06 Nov 1994 08:49:37 GMT' },
  ])('obeys %j', async (headers) => {
    const times: number[] = [];
    const server = await oldServer((_, response, count) => {
      times.push(performance.now());
      response.writeHead(count === 1 ? 429 : 200, headers).end('x');
    });
    await download(server.url());
    expect(times[1] - times[0]).toBeGreaterThan(990);
  });

  it('fails at once when asked to wait for hours', async () => {
    const server = await oldServer((_, response) =>
      response.writeHead(503, { 'retry-after': '7200' }).end(),
    );
    await expect(download(server.url())).rejects.toThrow('120 minutes');
  });

  it('gives up on a server that never answers, or stops part-way', async () => {
    const server = await oldServer(({ url }, response) => url === '/part' && response.write('x'));
    const impatient = downloaderWith({ timeoutMs: 200, attempts: 1 });
    await Promise.all(
      ['/never', '/part'].map((path) =>
        expect(download(server.url(path), {}, impatient)).rejects.toThrow('timed out'),
      ),
    );
  });

  it('asks conditionally on a re-run', async () => {
    const validators = { etag: '"1"', lastModified: 'Sun, 06 Nov 1994 08:49:37 GMT' };
    const server = await oldServer(({ headers }, response) => {
      response.setHeader('etag', validators.etag);
      response.setHeader('last-modified', validators.lastModified);
      response.writeHead(headers['if-none-match'] === '"1"' ? 304 : 200).end('x');
    });
    expect((await download(server.url())).validators).toEqual(validators);
    await expect(download(server.url(), { validators })).rejects.toThrow('not-modified');
    expect(server.requests[1].headers['if-modified-since']).toBe(validators.lastModified);
  });

  it('lets go of the connection on an abort, a failed consumer and a close', async () => {
    const server = await oldServer((_, response) => response.write('endless'));
    const downloader = downloaderWith({ perHost: 1 });
    const failure = new Error('disk full');
    const failing = downloader.fetch(server.url(), {}, () => Promise.reject(failure));
    await expect(failing).rejects.toBe(failure);

    const stop = new AbortController();
    const aborted = downloader.fetch(server.url(), { signal: stop.signal }, async ({ body }) => {
      for await (const chunk of body) stop.abort(new Error(chunk.toString()));
    });
    await expect(aborted).rejects.toThrow('endless');

    const closed = downloader.fetch(server.url(), {}, async ({ body }) => {
      for await (const chunk of body) if (chunk.length > 0) await downloader.close();
    });
    await expect(closed).rejects.toMatchObject({ code: 'busy' });
    const open = () => server.requests.filter(({ socket }) => !socket.destroyed);
    await expect.poll(open, patiently).toEqual([]);
  });
});

describe('what it accepts', () => {
  it.each([
    ['image/jpeg', 'text/html', '<!DOCTYPE html><title>Not found</title>', false],
    ['image/jpeg', 'image/jpeg', `\ufeff\n<!-- x --><HTML>${' '.repeat(5000)}`, false],
    ['image/jpeg', 'text/html', 'Database connection failed', false],
    ['audio/mpeg', 'audio/mpeg', '<br />\n<b>Warning</b>: readfile()', false],
    [null, 'image/png', '<html>', false],
    ['image/jpeg', 'image/jpeg', '', false],
    ['image/jpeg', 'text/html', JPEG, true],
    ['image/svg+xml', 'text/html', '<?xml version="1.0"?><svg><title>a</title></svg>', true],
    ['text/html', 'text/html', '<html>', true],
    [null, 'text/html', '<html>', true],
  ])('case %#: expecting %s, sent as %s', async (expectedType, sentType, body, accepted) => {
    const server = await oldServer((_, response) =>
      response.setHeader('content-type', sentType).end(body),
    );
    const result = download(server.url(), { expectedType });
    if (accepted) expect((await result).bytes).toEqual(Buffer.from(body));
    else await expect(result).rejects.toMatchObject({ code: 'download_failed' });
  });

  it('undoes compression that it did not ask for, unless that is the file', async () => {
    const packed = gzipSync('plain');
    const server = await oldServer(({ url }, response) =>
      response.setHeader('content-encoding', 'gzip').end(url === '/bad' ? 'junk' : packed),
    );
    expect(await download(server.url())).toMatchObject({ size: null, bytes: Buffer.from('plain') });
    expect((await download(server.url('/a.tar.gz'))).bytes).toEqual(packed);
    await expect(download(server.url('/bad'))).rejects.toThrow('compression is damaged');
  });

  it.each([
    ['attachment; filename="../up/a.jpg"', 'a.jpg'],
    ["inline; filename*=UTF-8''%E5%86%99%E7%9C%9F.jpg", '写真.jpg'],
    ['attachment; filename=my photo.jpg', 'my photo.jpg'],
    ['inline', null],
  ])('reads the name in %s', async (header, fileName) => {
    const server = await oldServer((_, response) =>
      response.setHeader('content-disposition', header).end('x'),
    );
    expect(await download(server.url())).toMatchObject({ fileName, size: 1 });
  });
});
