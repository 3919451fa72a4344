import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../../support/console-visitor.js';
import { eventually, runCli, startService, TOKEN } from '../../../support/service.js';

const SITE = 'https://site.example';
let service;
beforeAll(async () => {
  service = await startService({
    STOWAGE_CORS_ORIGINS: 'https://Site.example:443/, http://localhost:8080',
    STOWAGE_TRUSTED_PROXIES: '127.0.0.1,10.0.0.0/8',
  });
});

async function make(scope: string, more = {}) {
  const made = await service.ok('POST', '/api/tokens', { name: `for ${scope}`, scope, ...more });
  const headers = { authorization: `Bearer ${made.token}` };
  const api = (method, path, body?) => service.api(method, path, body, headers);
  return { ...made, headers, api };
}

async function signIn(token: string) {
  const visitor = new Visitor(service);
  await visitor.get((await visitor.post('sign-in', { token })).next);
  return visitor;
}

const logged = (text: string) =>
  eventually(() => service.output.split('\n').findLast((line) => line.includes(text))).then(
    JSON.parse,
  );

describe('a named token', () => {
  it('is shown once, and is in no list, log or file', async () => {
    const { id, token, api } = await make('admin', { name: ' Ärchiv <b> ' });
    const { body } = await api('GET', '/api/tokens?limit=1');
    expect(body.items).toMatchObject([{ id, name: 'Ärchiv <b>', scope: 'admin', expiresAt: null }]);
    const page = (await (await signIn(token)).get('tokens')).html;
    expect(page).toContain('Ärchiv &#60;b&#62;');
    const kept = readdirSync(service.dataDir)
      .filter((name) => name.startsWith('stowage.sqlite'))
      .map((name) => readFileSync(join(service.dataDir, name), 'latin1'));
    expect([JSON.stringify(body), page, service.output, ...kept].join()).not.toContain(token);
  });

  it.each([
    [{ scope: 'read' }, 'name'],
    [{ name: ' ', scope: 'read' }, 'name'],
    [{ name: 'a', scope: 'link' }, 'scope'],
    [{ name: 'a', scope: 'read', expiresIn: 0 }, 'expiresIn'],
    [{ name: 'a', scope: 'edit', maxBytes: 5 }, 'maxBytes'],
    [{ name: 'a', scope: 'read', visibility: 'public' }, 'visibility'],
  ])('is not made from %j', async (fields, field) => {
    const { status, body } = await service.api('POST', '/api/tokens', fields);
    expect([status, body.errors[0].field]).toEqual([400, field]);
  });

  it('stops at once when revoked, with its sessions and sign-in links', async () => {
    const { id, token, api, headers } = await make('admin');
    const file = await service.upload('secret', { visibility: 'private' });
    const newLink = async () => (await api('POST', '/api/sign-in-links')).body.url;
    const [typed, linked, unused] = [await signIn(token), new Visitor(service), await newLink()];
    await linked.get(await newLink());
    const works = async () => [
      (await api('GET', '/api/files')).status,
      (await service.fetch(file.url, { headers })).status,
      await typed.isSignedIn(),
      await linked.isSignedIn(),
    ];
    expect(await works()).toEqual([200, 200, true, true]);
    await service.ok('DELETE', `/api/tokens/${id}`);
    expect(await works()).toEqual([401, 404, false, false]);
    expect((await new Visitor(service).get(unused)).status).toBe(403);
    expect((await service.api('DELETE', `/api/tokens/${id}`)).status).toBe(404);
  });

  it('stops when it expires', async () => {
    const { api, expiresAt } = await make('read', { expiresIn: 1 });
    await eventually(async () => (await api('GET', '/api/files')).status === 401);
    expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(expiresAt));
  });

  it('is named in the log beside each change', async () => {
    const { id: tokenId, token, api } = await make('edit', { name: 'Picture desk' });
    const { id } = (await api('POST', '/api/files', 'new')).body;
    const who = { token: 'Picture desk', tokenId };
    expect(await logged(id)).toMatchObject({ ...who, created: `/api/files/${id}` });
    await (await signIn(token)).post(`files/${id}/revoke`);
    expect(await logged(`${id}/revoke`)).toMatchObject(who);
    await service.ok('DELETE', `/api/files/${id}`);
    expect(await logged(`"DELETE","path":"/api/files/${id}`)).toMatchObject({
      token: 'STOWAGE_TOKEN',
    });
  });

  it('that only reads sees private files, but makes no lasting link', async () => {
    const { id, url } = await service.upload('secret', { visibility: 'private' });
    const { api, headers, token } = await make('read');
    const answer = await service.fetch(url, { headers });
    expect([answer.status, answer.headers.get('cache-control')]).toEqual([
      200,
      'private, no-cache',
    ]);
    expect((await api('GET', `/api/files/${id}/embed`)).status).toBe(200);
    expect((await api('GET', `/api/files/${id}/embed?expiresIn=86400`)).status).toBe(403);
    expect((await (await signIn(token)).get(`files/${id}?expiresIn=86400`)).status).toBe(403);
  });

  it('is made, listed and revoked in the console and on the command line', async () => {
    const admin = await signIn(TOKEN);
    const fields = { name: 'Form', scope: 'upload', expiresIn: '', visibility: '' };
    expect((await admin.post('tokens', { ...fields, maxBytes: 'lots' })).error('maxBytes')).toMatch(
      /size/,
    );
    expect((await admin.post('tokens', { ...fields, maxBytes: '2 KiB' })).text).toMatch(
      /stowage_\w{48}/,
    );

    const env = { STOWAGE_URL: service.url, STOWAGE_TOKEN: TOKEN };
    const cli = async (line) => (await runCli(['tokens', ...line.split(' ')], { env })).stdout;
    const secret = await cli('create CLI --scope upload --expires-in 2h --max-bytes 1MiB');
    const [second, first] = (await cli('list --json'))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect([first.maxBytes, second.maxBytes]).toEqual([2048, 1024 * 1024]);
    expect(Date.parse(second.expiresAt) - Date.parse(second.createdAt)).toBe(7_200_000);
    expect((await (await signIn(secret)).get('upload')).status).toBe(200);

    await admin.post(`tokens/${first.id}/revoke`);
    await cli(`revoke ${second.id}`);
    const names = (await service.all('/api/tokens')).map(({ name }) => name);
    expect(names.filter((name) => ['Form', 'CLI'].includes(name))).toEqual([]);
  });
});

describe('an upload token', () => {
  const form = (size: number) => {
    const body = new FormData();
    body.set('file', new Blob([Buffer.alloc(size)]), 'sized.bin');
    return body;
  };
  const chunked = (size: number) => new Blob([Buffer.alloc(size)]).stream();

  it('cannot exceed its size, however the file is sent', async () => {
    const { api, token } = await make('upload', { maxBytes: 1000 });
    for (const bodyOf of [Buffer.alloc, chunked, form]) {
      expect((await api('POST', '/api/files?name=sized.bin', bodyOf(1000))).status).toBe(201);
      const { status, body } = await api('POST', '/api/files?name=sized.bin', bodyOf(1001));
      expect([status, body.code]).toEqual([413, 'too_large']);
    }
    const files = { 'sized.bin': Buffer.alloc(1001) };
    const page = await (await signIn(token)).upload('upload', files, { visibility: 'public' });
    expect([page.status, page.error('files')]).toEqual([
      413,
      expect.stringContaining('1,000 bytes'),
    ]);
    const kept = await service.all('/api/files', { q: 'sized' });
    expect(kept.map(({ size }) => size)).toEqual([1000, 1000, 1000]);
  });

  it('cannot choose an id or another visibility, or read what it stored', async () => {
    const { api, headers, token } = await make('upload', { visibility: 'private' });
    await service.upload('mine', { id: 'taken' });
    for (const options of ['id=taken', 'id=free', 'visibility=public']) {
      expect((await api('POST', `/api/files?${options}`, 'x')).status).toBe(403);
    }
    const { body: file } = await api('POST', '/api/files', 'x');
    expect(file.visibility).toBe('private');
    expect((await service.fetch(file.url, { headers })).status).toBe(404);
    const visitor = await signIn(token);
    expect((await visitor.upload('upload', { a: 'a' }, { visibility: 'public' })).status).toBe(403);
    expect((await visitor.upload('upload', { a: 'a' }, { visibility: 'private' })).status).toBe(
      303,
    );
  });

  it('is not told of a private file with the same bytes', async () => {
    await service.upload('a twin', { id: 'the-twin', visibility: 'private' });
    const answerTo = async (scope) =>
      JSON.stringify((await (await make(scope)).api('POST', '/api/files', 'a twin')).body);
    expect(await answerTo('edit')).toContain('the-twin');
    expect(await answerTo('upload')).not.toMatch(/the-twin|warning/);
  });

  it('is asked for a body only where it may send one', async () => {
    const { headers } = await make('upload');
    const ask = async (path) => {
      const sent = request(service.url + path, {
        method: 'POST',
        headers: { ...headers, expect: '100-continue' },
      });
      let wasAsked = false;
      sent.on('continue', () => sent.end(String((wasAsked = true))));
      const [{ statusCode }] = await once(sent, 'response');
      sent.destroy();
      return [wasAsked, statusCode];
    };
    expect([await ask('/api/files'), await ask('/api/ingests')]).toEqual([
      [true, 201],
      [false, 403],
    ]);
  });
});

it('lets only the listed origins call the API, and read its errors', async () => {
  const allowed = async (origin, path, method = 'GET') => {
    const headers = { origin, 'access-control-request-method': 'POST' };
    const answer = await service.fetch(path, { method, headers });
    expect(answer.headers.has('access-control-allow-credentials')).toBe(false);
    return [answer.status, answer.headers.get('access-control-allow-origin')];
  };
  expect(await allowed(SITE, '/api/files', 'OPTIONS')).toEqual([204, SITE]);
  expect(await allowed(SITE, '/api/files')).toEqual([401, SITE]);
  expect(await allowed(`${SITE}.other.example`, '/api/files', 'OPTIONS')).toEqual([401, null]);
  expect(await allowed(SITE, '/console/sign-in')).toEqual([200, null]);
});

it('throttles each client of a trusted proxy by itself', async () => {
  const attempt = async (forwardedFor: string, token = 'wrong') =>
    (await new Visitor(service).post('sign-in', { token }, { 'x-forwarded-for': forwardedFor }))
      .status;
  // What a client writes itself comes first in the header, and is not believed.
  const guesses = Array.from({ length: 12 }, (_, n) =>
    attempt(`192.0.2.${n}, 203.0.113.1, 10.0.0.${n}`, `stowage_${n}`),
  );
  expect((await Promise.all(guesses)).filter((status) => status === 429)).toHaveLength(2);
  expect([await attempt('203.0.113.1', TOKEN), await attempt('203.0.113.2', TOKEN)]).toEqual([
    429, 303,
  ]);
});
