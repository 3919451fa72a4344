import { beforeAll, describe, expect, it } from 'vitest';
import { twoTone } from '../../support/pictures.js';
import { TOKEN, eventually, startService, type Service } from '../../support/service.js';
import { REAL_ROW_CACHE } from '../../support/timings.js';

const LINK_TOKEN = 'a-link-token-for-tests';
const asSite = { authorization: `Bearer ${LINK_TOKEN}` };

let service: Service;
let picture: Buffer;
beforeAll(async () => {
  service = await startService({
    ...REAL_ROW_CACHE,
    STOWAGE_LINK_TOKEN: LINK_TOKEN,
    STOWAGE_LOG_LEVEL: 'trace',
  });
  picture = await twoTone(300, 200).jpeg().toBuffer();
});

const privateFile = (options = {}) =>
  service.upload(picture, { name: 'secret.jpg', visibility: 'private', ...options });

async function linkTo(file: { id: string }, expiresIn = 3600) {
  const link = await service.ok('POST', `/api/files/${file.id}/links`, { expiresIn });
  const { pathname, search, searchParams } = new URL(link.url);
  return { ...link, path: pathname + search, token: searchParams.get('token') };
}

async function statusOf(path: string, init = {}) {
  const response = await service.fetch(path, init);
  await response.arrayBuffer();
  return response.status;
}

describe('a private link', () => {
  it('opens the file, its ranges and every variant of its srcset', async () => {
    const file = await privateFile();
    const { url, token } = await linkTo(file);
    expect(await service.bytes(url)).toEqual(picture);
    expect(await statusOf(url, { headers: { range: 'bytes=0-1' } })).toBe(206);
    expect(await statusOf(url, { method: 'HEAD' })).toBe(200);
    expect(await statusOf(`/media/${file.id}?preset=thumb&token=${token}`)).toBe(200);
    const { srcset } = await service.ok('GET', `/api/files/${file.id}/embed`);
    for (const candidate of srcset.split(', ')) {
      expect(await statusOf(candidate.split(' ')[0])).toBe(200);
    }
  });

  it('is bound to its file, even against one with the same bytes, and to reading', async () => {
    const [file, twin] = [await privateFile(), await privateFile()];
    const { token } = await linkTo(file);
    expect(await statusOf(`/media/${twin.id}?token=${token}`)).toBe(403);
    expect(await statusOf(`/api/files/${file.id}?token=${token}`, { method: 'DELETE' })).toBe(401);
    const headers = { authorization: `Bearer ${token}` };
    expect(await statusOf(`/api/files/${file.id}`, { headers })).toBe(401);
  });

  it('is refused once any character of its token is changed', async () => {
    const file = await privateFile();
    const { token } = await linkTo(file);
    const altered = [...token].map((character, index) =>
      [...token].with(index, character === '9' ? '8' : '9').join(''),
    );
    for (const wrong of [...altered, `0${token}`, `${token}A`, token.slice(0, -1), 'é', '.']) {
      expect(await statusOf(`/media/${file.id}?token=${wrong}`), wrong).toBe(403);
    }
  });

  it('lasts as long as asked, and is the same when made again at once', async () => {
    const file = await privateFile();
    const askedAt = Date.now();
    const links = [await linkTo(file), await linkTo(file), await linkTo(file)];
    // One pair may straddle the edge of a window.
    expect(new Set(links.map((link) => link.url)).size).toBeLessThan(3);
    const expiresAt = Date.parse(links[0].expiresAt);
    expect(expiresAt).toBeGreaterThanOrEqual(askedAt + 3_600_000);
    expect(expiresAt).toBeLessThanOrEqual(Date.now() + 3_900_000);
  });

  it('expires, for conditional requests too', async () => {
    const file = await privateFile();
    const { url, expiresAt } = await linkTo(file, 1);
    await eventually(() => Date.now() > Date.parse(expiresAt));
    const response = await service.fetch(url, { headers: { 'if-none-match': '*' } });
    expect(response.status).toBe(403);
    expect(response.headers.get('cache-control')).toBe('no-store');
    expect((await response.json()).detail).toContain('expired');
  });

  it('is cached only by the browser, and never past its end', async () => {
    const file = await privateFile();
    const { url, expiresAt } = await linkTo(file, 600);
    const version = new URL(file.versionedUrl).searchParams.get('v');
    for (const [extra, headers] of [
      ['', {}],
      [`&v=${version}`, {}],
      ['&width=64', {}],
      ['', { range: 'bytes=0-1' }],
      ['', { 'if-none-match': '*' }],
    ] as const) {
      const fields = (await service.fetch(url + extra, { headers })).headers;
      const control = fields.get('cache-control')!;
      expect(control).toMatch(/^private, max-age=\d+, must-revalidate$/);
      const freshUntil = Date.parse(fields.get('date')!) + Number(/\d+/.exec(control)) * 1000;
      expect(freshUntil).toBeLessThanOrEqual(Date.parse(expiresAt));
      expect(Date.parse(fields.get('expires')!)).toBeLessThanOrEqual(Date.parse(expiresAt));
    }
  });

  it('is revoked with the others of its file, and no more', async () => {
    const [file, other] = [await privateFile(), await privateFile()];
    const [link, longer, unrelated] = [
      await linkTo(file),
      await linkTo(file, 86_400),
      await linkTo(other),
    ];
    expect(await statusOf(`${link.url}&width=64`)).toBe(200);
    expect((await service.api('DELETE', `/api/files/${file.id}/links`)).status).toBe(204);
    expect(await statusOf(`${link.url}&width=64`)).toBe(403);
    expect(await statusOf(longer.url)).toBe(403);
    expect(await statusOf(unrelated.url)).toBe(200);
    expect(await statusOf((await linkTo(file)).url)).toBe(200);
  });

  it('does not outlive its file when the id is used again', async () => {
    const { url } = await linkTo(await privateFile({ id: 'reused' }));
    await service.ok('DELETE', '/api/files/reused');
    expect(await statusOf(url)).toBe(404);
    await privateFile({ id: 'reused' });
    expect(await statusOf(url)).toBe(403);
  });

  it.each([0, -1, 1.5, '60', null, 1e12])('is not made to last %j seconds', async (expiresIn) => {
    const file = await privateFile();
    const answer = await service.api('POST', `/api/files/${file.id}/links`, { expiresIn });
    expect([answer.status, answer.body.detail]).toEqual([
      400,
      expect.stringContaining('expiresIn'),
    ]);
  });
});

describe('access', () => {
  it('is checked before any cache, condition, alias or variant', async () => {
    const file = await service.upload(picture, { name: 'was-public.jpg' });
    const aliases = [{ host: null, path: '/old/was-public.jpg' }];
    await service.ok('PATCH', `/api/files/${file.id}`, { aliases });
    const paths = [`/media/${file.id}`, aliases[0].path].flatMap((path) =>
      ['?', '?width=64', '?preset=thumb', '?download'].map((options) => path + options),
    );
    for (const path of paths) expect(await statusOf(path)).toBe(200);

    await service.ok('PATCH', `/api/files/${file.id}`, { visibility: 'private' });
    const { token } = await linkTo(file);
    const requests = [
      {},
      { method: 'HEAD' },
      { headers: { 'if-none-match': '*' } },
      { headers: { 'if-match': '"other"' } },
      { headers: { range: 'bytes=99999999-' } },
    ];
    for (const path of [...paths, `/media/${file.id}?width=nonsense`]) {
      for (const init of requests) {
        expect(await statusOf(path, init), path).toBe(404);
        expect(await statusOf(`${path}&token=wrong`, init), path).toBe(403);
      }
    }
    for (const path of paths) expect(await statusOf(`${path}&token=${token}`)).toBe(200);
  });

  it("comes with the administrator's token too, uncached by others", async () => {
    const headers = { authorization: `Bearer ${TOKEN}` };
    const response = await service.fetch((await privateFile()).url, { headers });
    expect(response.status).toBe(200);
    expect(response.headers.get('cache-control')).toMatch(/^private/);
  });
});

describe('the link token', () => {
  it('makes links and markup', async () => {
    const { id } = await privateFile();
    const link = await service.api('POST', `/api/files/${id}/links`, undefined, asSite);
    expect(link.status).toBe(201);
    expect(await statusOf(link.body.url)).toBe(200);
    expect(await statusOf(`/api/files/${id}/embed`, { headers: asSite })).toBe(200);
  });

  it('opens no other route of the API, and no private file', async () => {
    const file = await privateFile();
    const { paths } = await service.ok('GET', '/api/openapi.json');
    const allowed: string[] = [];
    for (const [template, operations] of Object.entries<object>(paths)) {
      if (!template.startsWith('/api/')) continue;
      for (const method of Object.keys(operations).map((name) => name.toUpperCase())) {
        const path = template.replace(/{\w+}/g, file.id);
        const status = await statusOf(path, { method, headers: asSite });
        if (status !== 403) allowed.push(`${method} ${template}`);
      }
    }
    expect(allowed).toEqual([
      'POST /api/collections/{id}/links',
      'GET /api/collections/{id}/embed',
      'POST /api/files/{id}/links',
      'GET /api/files/{id}/embed',
    ]);
    expect(await statusOf('/metrics', { headers: asSite })).toBe(403);
    expect(await statusOf(file.url, { headers: asSite })).toBe(404);
  });
});

describe('the signing key', () => {
  it('survives a restart, and ends every link for good when rotated', async () => {
    const file = await privateFile();
    const before = await linkTo(file);
    await service.restart();
    expect(await statusOf(before.path)).toBe(200);

    await service.ok('POST', '/api/link-key/rotate');
    expect(await statusOf(before.path)).toBe(403);
    const after = await linkTo(file);
    await service.restart();
    expect([await statusOf(before.path), await statusOf(after.path)]).toEqual([403, 200]);
  });
});

describe('the log', () => {
  it('holds no token, even at its most talkative', async () => {
    const file = await privateFile({ id: 'logged' });
    const { url, token } = await linkTo(file);
    await statusOf(url);
    await statusOf(`${url}x`);
    await statusOf(`/media/logged?%74oken=${token}&width=0`);
    await statusOf(`/no/such/last-request?token=${token}`, {
      headers: { referer: url, ...asSite },
    });
    await eventually(() => service.output.includes('last-request'));
    expect(service.output).toContain('/media/logged');
    for (const secret of [token.split('.')[1], TOKEN, LINK_TOKEN]) {
      expect(service.output).not.toContain(secret);
    }
  });
});
