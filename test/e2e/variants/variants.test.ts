import { existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { twoTone } from '../../support/pictures.js';
import { eventually, startService, type Service } from '../../support/service.js';

let service: Service;
let jpeg: Buffer;
let photo: { id: string; url: string; versionedUrl: string };
beforeAll(async () => {
  service = await startService({
    STOWAGE_IMAGE_MAX_PIXELS: '4000000',
    STOWAGE_IMAGE_PRESETS: JSON.stringify({ banner: { width: 600, height: 100, format: 'webp' } }),
  });
  jpeg = readFileSync('examples/demo/media/dawn.jpg');
  photo = await service.upload(jpeg, { name: 'dawn.jpg' });
});

async function get(url: string, headers = {}, method = 'GET') {
  const response = await service.fetch(url, { headers, method });
  const body = Buffer.from(await response.arrayBuffer());
  return { status: response.status, fields: Object.fromEntries(response.headers), body };
}

const factsAt = async (url: string) => sharp(await service.bytes(url)).metadata();

function cachedCount() {
  const folder = join(service.dataDir, 'variants');
  return existsSync(folder) ? readdirSync(folder, { recursive: true }).length : 0;
}

describe('a variant over HTTP', () => {
  it.each([
    ['width=600', { format: 'jpeg', width: 640, height: 400 }],
    ['w=9000&format=png', { format: 'png', width: 1600, height: 1000 }],
    ['preset=thumb', { format: 'jpeg', width: 256, height: 256 }],
    ['preset=banner', { format: 'webp', width: 600, height: 100 }],
  ])('follows ?%s', async (options, facts) => {
    expect(await factsAt(`${photo.url}?${options}`)).toMatchObject(facts);
  });

  it('is smaller at a lower quality', async () => {
    const sizeAt = async (q: number) => (await service.bytes(`${photo.url}?w=640&q=${q}`)).length;
    expect(await sizeAt(30)).toBeLessThan(await sizeAt(95));
  });

  it('has its own strong ETag, and answers conditions, ranges and HEAD', async () => {
    const url = `${photo.url}?width=384&format=webp`;
    const { fields, body } = await get(url);
    const { etag } = fields;
    expect(etag).toMatch(/^"[^"]+"$/);
    expect(etag).not.toBe((await get(photo.url)).fields.etag);
    expect(etag).toBe((await get(`${photo.url}?format=webp&w=300`)).fields.etag);
    expect(fields['content-disposition']).toContain('dawn.webp');
    expect(fields.vary).toBeUndefined();

    expect((await get(url, { 'if-none-match': etag })).status).toBe(304);
    expect((await get(url, { 'if-match': '"other"' })).status).toBe(412);
    expect((await get(url, { range: `bytes=${body.length}-` })).status).toBe(416);
    expect(await get(url, { range: 'bytes=10-19', 'if-range': etag })).toMatchObject({
      status: 206,
      body: body.subarray(10, 20),
    });
    expect((await get(url, {}, 'HEAD')).fields).toMatchObject({
      'content-type': 'image/webp',
      'content-length': String(body.length),
    });
  });

  it('is not made for a 304', async () => {
    const before = cachedCount();
    expect((await get(`${photo.url}?width=828`, { 'if-none-match': '*' })).status).toBe(304);
    expect(cachedCount()).toBe(before);
  });

  it('follows Accept with format=auto, and says so', async () => {
    const url = `${photo.url}?width=64&format=auto`;
    const tags = new Set();
    for (const [accept, type] of [
      ['image/avif,image/webp,*/*', 'image/avif'],
      ['image/webp,*/*', 'image/webp'],
      ['*/*', 'image/jpeg'],
    ]) {
      const { fields } = await get(url, { accept });
      expect(fields).toMatchObject({ 'content-type': type, vary: 'Accept' });
      tags.add(fields.etag);
      const again = await get(url, { accept, 'if-none-match': fields.etag });
      expect(again).toMatchObject({ status: 304, fields: { vary: 'Accept' } });
    }
    expect(tags.size).toBe(3);
  });

  it('is immutable at a versioned URL, and changes with its file', async () => {
    const file = await service.upload(jpeg, { name: 'a.jpg' });
    const before = await get(`${file.versionedUrl}&width=64`);
    expect(before.fields['cache-control']).toContain('immutable');
    await service.ok(
      'PUT',
      `/api/files/${file.id}/content`,
      await twoTone(90, 90).jpeg().toBuffer(),
    );
    const after = await get(`${file.url}?width=64`, { 'if-none-match': before.fields.etag });
    expect(await sharp(after.body).metadata()).toMatchObject({ width: 64, height: 64 });
  });

  it('follows an in-place picture that changes', async () => {
    const path = join(service.inbox, 'live.jpg');
    writeFileSync(path, jpeg);
    await service.ingest('<manifest><file id="live" path="live.jpg"/></manifest>', {
      mode: 'in-place',
    });
    expect(await factsAt('/media/live?width=64')).toMatchObject({ height: 40 });
    writeFileSync(path, await twoTone(90, 90).jpeg().toBuffer());
    expect(await factsAt('/media/live?width=64')).toMatchObject({ height: 64 });
    expect((await get('/media/live?width=64')).fields.etag).toMatch(/^W\//);
  });

  it('is refused for a bad option, naming it', async () => {
    const { status, body } = await get(`${photo.url}?width=wide`);
    expect(status).toBe(400);
    expect(JSON.parse(`${body}`)).toMatchObject({
      code: 'invalid_variant',
      detail: expect.stringContaining('width'),
    });
  });
});

describe('the variants on disk', () => {
  const folder = () => join(service.dataDir, 'variants');
  const cached = () =>
    readdirSync(folder(), { recursive: true, encoding: 'utf8' }).filter((name) =>
      name.includes('.'),
    );
  /** Requests a variant, and gives a check of whether it is on disk. */
  async function cache(url: string) {
    const tag = (await get(`${url}?width=16`)).fields.etag.slice(-41, -1);
    const isThere = () => cached().some((name) => name.includes(tag));
    expect(isThere()).toBe(true);
    return isThere;
  }
  const square = (side: number) => twoTone(side, side).png().toBuffer();

  it('go with a replaced file, and with the last file that has their bytes', async () => {
    const one = await service.upload(await square(31));
    const twin = await service.upload(await square(31));
    const replaced = await service.upload(await square(32));
    const [hasShared, hasReplaced] = [await cache(one.url), await cache(replaced.url)];

    await service.ok('DELETE', `/api/files/${one.id}`);
    await service.ok('PUT', `/api/files/${replaced.id}/content`, await square(33));
    await eventually(() => !hasReplaced());
    expect(hasShared()).toBe(true);
    await service.ok('DELETE', `/api/files/${twin.id}`);
    await eventually(() => !hasShared());
  });

  it('go with an in-place file that is overwritten or deleted', async () => {
    const path = join(service.inbox, 'redacted.png');
    writeFileSync(path, await square(34));
    const manifest = '<manifest><file id="redacted" path="redacted.png"/></manifest>';
    await service.ingest(manifest, { mode: 'in-place' });
    const hasOld = await cache('/media/redacted');
    writeFileSync(path, await square(35));
    await get('/media/redacted');
    await eventually(() => !hasOld());
    const hasNew = await cache('/media/redacted');
    await service.ok('DELETE', '/api/files/redacted');
    await eventually(() => !hasNew());
  });

  it('go at a start if their file went meanwhile, or if 0.1.0 left them', async () => {
    const file = await service.upload(await square(36));
    const hasKept = await cache(photo.url);
    const before = cached();
    const hasDeleted = await cache(file.url);
    const name = cached().find((other) => !before.includes(other))!;
    const bytes = readFileSync(join(folder(), name));
    await service.ok('DELETE', `/api/files/${file.id}`);
    await service.stop();

    writeFileSync(join(folder(), name), bytes);
    const old = join(folder(), 'ab', `${'ab'.repeat(20)}-${bytes.length}.png`);
    mkdirSync(join(folder(), 'ab'), { recursive: true });
    writeFileSync(old, bytes);
    await service.start();
    await eventually(() => !hasDeleted() && !existsSync(old));
    expect(hasKept()).toBe(true);
  });
});

describe('the original', () => {
  it('is the answer for types that are not resized', async () => {
    const svg = readFileSync('examples/demo/media/compass.svg');
    for (const bytes of [svg, Buffer.from('%PDF-1.4')]) {
      const file = await service.upload(bytes);
      expect(await service.bytes(`${file.url}?width=16&format=auto`)).toEqual(bytes);
    }
    const text = await service.upload('words', { name: 'a.txt' });
    expect((await get(`${text.url}?width=wide&preset=none`)).status).toBe(200);
  });

  it.each([
    ['picture_unreadable', async () => jpeg.subarray(0, 20_000)],
    ['picture_too_large', () => twoTone(2001, 2000).jpeg().toBuffer()],
  ])('still downloads when its variant is %s', async (code, make) => {
    const bytes = await make();
    const { url } = await service.upload(bytes, { name: 'a.jpg' });
    const { status, fields, body } = await get(`${url}?width=64`);
    expect([status, JSON.parse(`${body}`).code]).toEqual([422, code]);
    expect([fields['cache-control'], fields.etag]).toEqual(['no-store', undefined]);
    expect((await service.bytes(url)).equals(bytes)).toBe(true);
  });
});
