import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { beforeAll, describe, expect, it } from 'vitest';
import { Visitor } from '../../support/console-visitor.js';
import { eventually, sha256, startService } from '../../support/service.js';
import { idOf, MIB, Tus, uploadWithTus } from '../../support/tus.js';

const ORIGIN = 'https://site.example';
let service, tus;
beforeAll(async () => {
  service = await startService({ STOWAGE_CORS_ORIGINS: ORIGIN });
  tus = new Tus(service);
});

const fileOf = (path) => service.api('GET', `/api/files/${idOf(path)}`);
const withToken = async (limits = {}) => {
  const fields = { name: 'visitor', scope: 'upload', ...limits };
  return new Tus(service, (await service.ok('POST', '/api/tokens', fields)).token);
};
const storedAt = (content) => service.storedCopies(content)[0];

describe('tus-js-client', () => {
  it.each([
    ['in one request, over several parts', 9 * MIB, {}],
    ['in chunks', 2500, { chunkSize: 1000 }],
    ['one byte', 1, {}],
    ['nothing', 0, {}],
    ['with the first request', 2500, { uploadDataDuringCreation: true }],
    ['with POST in place of PATCH', 2500, { overridePatchMethod: true }],
    ['before it knows the size', 2500, { uploadLengthDeferred: true, chunkSize: 1000 }],
  ])('uploads %s', async (_, size, options) => {
    const content = randomBytes(size);
    const source = options.uploadLengthDeferred ? Readable.from([content]) : content;
    const metadata = { filename: 'Café "été".dat', filetype: 'video/mp4', visibility: 'private' };
    const url = await uploadWithTus(`${service.url}/api/uploads`, source, { ...options, metadata });
    expect((await fileOf(url)).body).toMatchObject({
      name: metadata.filename,
      contentType: 'video/mp4',
      visibility: 'private',
      size,
      sha256: sha256(content),
    });
    expect(await tus.offset(url)).toBe(size);
  });

  it('is refused by the plain route, which stores nothing', async () => {
    const before = await service.all('/api/files');
    const uploading = uploadWithTus(`${service.url}/api/files`, Buffer.from('abc'));
    await expect(uploading).rejects.toThrow('/api/uploads');
    expect(await service.all('/api/files')).toHaveLength(before.length);
  });
});

describe('an unfinished upload', () => {
  it('is no file, cannot be read, and is no stray to a sweep or an audit', async () => {
    const path = await tus.begin(10, {}, '?name=a.txt');
    const { headers } = await tus.patch(path, 0, 'early');
    expect(Date.parse(headers.get('upload-expires'))).toBeGreaterThan(Date.now() + 23 * 3600e3);
    expect((await fileOf(path)).status).toBe(404);
    expect((await tus.send('GET', path)).status).toBe(404);
    expect((await tus.send('POST', path, { 'x-http-method-override': 'GET' })).status).toBe(405);
    expect((await tus.send('GET', `${path}/file`)).status).toBe(409);

    await service.ok('POST', '/api/sweeps');
    const audit = await service.ok('POST', '/api/audits?wait=true');
    expect(await service.all(`/api/audits/${audit.id}/findings`)).toEqual([]);
    await tus.patch(path, 5, ' late');
    const { body: file } = await tus.send('GET', `${path}/file`);
    expect([file.name, String(await service.bytes(file.url))]).toEqual(['a.txt', 'early late']);
    await eventually(() => !storedAt('early'));
  });

  it.each([
    ['closes', (socket) => socket.destroy()],
    ['goes silent', () => {}],
  ])('keeps what arrived before its connection %s', async (_, cut) => {
    const content = randomBytes(2000);
    const path = await tus.begin(content.length);
    const before = new Set(service.storedPaths());
    const socket = tus.startPatch(path, 0, content.length, content.subarray(0, 700));
    await eventually(() => service.storedPaths().some((stored) => !before.has(stored)));
    cut(socket);
    expect(await tus.offset(path)).toBe(700);
    expect((await tus.patch(path, 700, content.subarray(700))).status).toBe(204);
    expect((await fileOf(path)).body.sha256).toBe(sha256(content));
    socket.destroy();
  });

  it('never reads as complete while its file could not be made', async () => {
    const path = await tus.begin(4, { id: 'contested' });
    await service.upload('other', { id: 'contested' });
    expect((await tus.patch(path, 0, 'mine')).body.code).toBe('id_conflict');
    expect(await tus.offset(path)).toBe(3);
    await service.ok('DELETE', '/api/files/contested');
    expect((await tus.patch(path, 3, 'e')).status).toBe(204);
    expect(String(await service.bytes('/media/contested'))).toBe('mine');
  });

  it.each([
    ['lost', (path) => rmSync(path)],
    ['changed', (path) => writeFileSync(path, 'x'.repeat(8))],
  ])('goes back to a part that the store has %s', async (_, damage) => {
    const content = randomBytes(24);
    const path = await tus.begin(24);
    for (const at of [0, 8]) await tus.patch(path, at, content.subarray(at, at + 8));
    damage(storedAt(content.subarray(8, 16)));
    expect((await tus.patch(path, 16, content.subarray(16))).status).toBe(409);
    expect([await tus.offset(path), (await fileOf(path)).status]).toEqual([8, 404]);
    await tus.patch(path, 8, content.subarray(8));
    expect((await fileOf(path)).body.sha256).toBe(sha256(content));
  });

  it('can be given up, unlike one that has become a file', async () => {
    const [open, done] = [await tus.begin(20), await tus.begin(4)];
    await tus.patch(open, 0, 'given up');
    expect((await tus.send('DELETE', open)).status).toBe(204);
    expect(await tus.offset(open)).toBeNull();
    await eventually(() => !storedAt('given up'));

    await tus.patch(done, 0, 'done');
    expect((await tus.send('DELETE', done)).status).toBe(400);
    await service.ok('DELETE', `/api/files/${idOf(done)}`);
    expect(await tus.offset(done)).toBeNull();
  });

  it('takes a size that is declared after the last byte', async () => {
    const path = await tus.begin(null);
    await tus.patch(path, 0, 'all');
    expect((await tus.patch(path, 3, undefined, { 'upload-length': 3 })).status).toBe(204);
    expect((await fileOf(path)).body.size).toBe(3);
  });
});

it('refuses what breaks the protocol, with its status and a problem', async () => {
  const path = await tus.begin(4);
  const answers = [
    await tus.patch(path, 1, 'a'),
    await tus.patch(path, 0, 'too long'),
    await tus.patch(path, 0, Readable.from([Buffer.from('too long')])),
    await tus.patch(path, 0, 'a', { 'content-type': 'text/plain' }),
    await tus.patch(path, 0, 'a', { 'tus-resumable': '0.2.2' }),
    await tus.patch(path, 'x', 'a'),
    await tus.create(-1),
    await tus.create(1e20),
    await tus.create(1, { visibility: 'secret' }),
    await tus.create(1, { visibility: 'public' }, '?visibility=private'),
  ];
  expect(answers.map(({ body }) => body.status)).toEqual([
    409, 413, 413, 415, 412, 400, 400, 413, 400, 400,
  ]);
  expect(answers.every(({ headers }) => headers.get('tus-resumable') === '1.0.0')).toBe(true);
  expect(await tus.offset(path)).toBe(0);
});

it('holds an upload token to its limits and to its own uploads', async () => {
  const guest = await withToken({ maxBytes: 10, visibility: 'private' });
  const deferred = await guest.begin(null);
  const refusals = [
    await guest.create(11),
    await guest.patch(deferred, 0, Readable.from([Buffer.alloc(11)])),
    await guest.patch(deferred, 0, 'a', { 'upload-length': 11 }),
    await guest.create(1, { visibility: 'public' }),
    await guest.create(1, { id: 'chosen' }),
    await guest.create(1, {}, '?id=chosen'),
  ];
  expect(refusals.map(({ status }) => status)).toEqual([413, 413, 413, 403, 403, 403]);

  const path = await guest.begin(5);
  const other = await withToken();
  const attempts = [
    await other.send('HEAD', path),
    await other.patch(path, 0, 'other'),
    await other.send('DELETE', path),
    await other.send('GET', `${path}/file`),
  ];
  expect(attempts.map(({ status }) => status)).toEqual([404, 404, 404, 404]);

  await guest.patch(path, 0, 'guest');
  expect((await guest.patch(path, 0, 'again')).status).toBe(409);
  const { body: file } = await fileOf(path);
  expect(file).toMatchObject({ visibility: 'private', sha256: sha256('guest') });
  expect((await guest.send('GET', `${path}/file`)).body).toEqual({ id: file.id, url: file.url });
});

it('says what it supports, and answers only the listed origins', async () => {
  const { headers } = await service.fetch('/api/uploads', { method: 'OPTIONS' });
  expect(headers.get('tus-extension').split(',')).toEqual(
    expect.arrayContaining(['creation', 'termination', 'expiration']),
  );
  const path = await tus.begin(1);
  const allowed = async (origin) =>
    (await tus.send('HEAD', path, { origin })).headers.get('access-control-allow-origin');
  expect([await allowed(ORIGIN), await allowed('https://other.example')]).toEqual([ORIGIN, null]);
});

it("takes the console's uploads only with the session's CSRF token", async () => {
  const visitor = await Visitor.signedIn(service);
  const begin = async (more) => {
    const headers = { 'tus-resumable': '1.0.0', 'upload-length': 1, ...more };
    return (await visitor.request('uploads', { method: 'POST', headers })).status;
  };
  const own = { 'x-csrf-token': visitor.csrf };
  const elsewhere = { ...own, 'sec-fetch-site': 'same-site' };
  expect([await begin({}), await begin(elsewhere), await begin(own)]).toEqual([403, 403, 201]);
});
