import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import sharp, { type Sharp } from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { twoTone } from '../../support/pictures.js';
import { writeFiles } from '../../support/scratch.js';
import { eventually, startService, type Service } from '../../support/service.js';

const [WIDTH, HEIGHT] = [1301, 1027];

/** Every place has its own colour, so that a tile from the wrong place shows. */
function chart(): Sharp {
  const pixels = Buffer.alloc(WIDTH * HEIGHT * 3);
  for (let at = 0; at < WIDTH * HEIGHT; at += 1) {
    const [x, y] = [at % WIDTH, Math.floor(at / WIDTH)];
    pixels[at * 3] = (255 * x) / WIDTH;
    pixels[at * 3 + 1] = (255 * y) / HEIGHT;
    pixels[at * 3 + 2] = 128 + 100 * Math.sin(x / 25) * Math.cos(y / 25);
  }
  return sharp(pixels, { raw: { width: WIDTH, height: HEIGHT, channels: 3 } });
}

let service: Service;
let master: Buffer;
beforeAll(async () => {
  service = await startService({
    STOWAGE_IIIF_MAX_SIDE: '1200',
    STOWAGE_IMAGE_MAX_PIXELS: '2000000',
  });
  master = await chart().tiff({ compression: 'none' }).toBuffer();
  await service.upload(master, { id: 'chart' });
});

const TILE = '512,512,512,512/512,512/0/default.jpg';
const jsonAt = async (url: string) => JSON.parse(String(await service.bytes(url)));
const statusAt = async (url: string, headers = {}) =>
  (await service.fetch(url, { headers })).status;
const small = (width: number) => twoTone(width, 40).png().toBuffer();

async function renderings(at = service) {
  const metrics = await at.ok('GET', '/metrics');
  return Number(/^stowage_cache_misses_total\{cache="variants"\} (\d+)/m.exec(metrics)![1]);
}

/** The same size, and on average within a few shades of 255. */
async function expectLike(url: string, expected: Sharp, shades = 3) {
  const pixelsOf = (picture: Sharp) => picture.raw().toBuffer({ resolveWithObject: true });
  const [got, wanted] = [await pixelsOf(sharp(await service.bytes(url))), await pixelsOf(expected)];
  expect([got.info.width, got.info.height], url).toEqual([wanted.info.width, wanted.info.height]);
  const difference = got.data.reduce(
    (sum, value, at) => sum + Math.abs(value - wanted.data[at]),
    0,
  );
  expect(difference / got.data.length, url).toBeLessThanOrEqual(shades);
}

const cut = ([left, top, width, height]: number[], size = [width, height]) =>
  sharp(master).extract({ left, top, width, height }).resize(size[0], size[1], { fit: 'fill' });

describe('an image service', () => {
  it('describes the picture, in the type asked for, to any origin', async () => {
    const moved = await service.fetch('/iiif/3/ch%61rt');
    expect(moved.headers.get('location')).toBe(`${service.url}/iiif/3/chart/info.json`);
    const response = await service.fetch(moved.headers.get('location'));
    expect(response.headers.get('content-type')).toMatch(/^application\/ld\+json;profile=/);
    expect(response.headers.get('access-control-allow-origin')).toBe('*');
    expect(await response.json()).toMatchObject({
      id: `${service.url}/iiif/3/chart`,
      profile: 'level2',
      width: WIDTH,
      height: HEIGHT,
      maxWidth: 1200,
      sizes: [{ width: 326 }, { width: 651 }],
      tiles: [{ width: 512, scaleFactors: [1, 2, 4] }],
    });
    const plain = await service.fetch(response.url, { headers: { accept: 'application/json' } });
    expect(plain.headers.get('content-type')).toBe('application/json');
  });

  it('decodes the picture once for every tile of every level', async () => {
    const before = await renderings();
    const checks = [];
    for (const scale of [1, 2, 4]) {
      for (let top = 0; top < HEIGHT; top += 512 * scale) {
        for (let left = 0; left < WIDTH; left += 512 * scale) {
          const extent = [WIDTH - left, HEIGHT - top].map((side) => Math.min(side, 512 * scale));
          const size = extent.map((side) => Math.ceil(side / scale));
          const url = `/iiif/3/chart/${[left, top, ...extent]}/${size}/0/default.jpg`;
          checks.push(expectLike(url, cut([left, top, ...extent], size)));
        }
      }
    }
    await Promise.all(checks);
    expect([checks.length, (await renderings()) - before]).toEqual([14, 1]);
  });

  it('cuts, scales, mirrors and turns any region', async () => {
    const [box, all] = [
      [400, 300, 800, 727],
      [0, 0, WIDTH, HEIGHT],
    ];
    const scaled = sharp(await cut(box, [200, 100]).png().toBuffer());
    const mirrored = sharp(await scaled.clone().flop().toBuffer());
    for (const [path, expected] of Object.entries({
      'full/max/0/default.jpg': cut(all, [1200, 947]),
      '400,300,800,900/max/0/color.jpg': cut(box),
      '600,600,20,10/^200,/0/default.webp': cut([600, 600, 20, 10], [200, 100]),
      '400,300,800,727/200,100/90/default.jpg': scaled.clone().rotate(90),
      '400,300,800,727/200,100/!270/default.jpg': mirrored.clone().rotate(270),
      '400,300,800,727/200,100/!90/default.png': mirrored.clone().rotate(90),
      '400,300,800,727/200,100/!0/default.jpg': mirrored,
    })) {
      await expectLike(`/iiif/3/chart/${path}`, expected);
    }
    await expectLike('/iiif/3/chart/500,500,40,30/max/0/default.png', cut([500, 500, 40, 30]), 0);
  });

  it('gives shades of grey, or only black and white', async () => {
    const shadesAt = async (name: string) => {
      const picture = sharp(await service.bytes(`/iiif/3/chart/full/100,/0/${name}`));
      expect((await picture.metadata()).channels).toBe(1);
      return new Set(await picture.raw().toBuffer());
    };
    expect((await shadesAt('gray.jpg')).size).toBeGreaterThan(100);
    expect(await shadesAt('bitonal.png')).toEqual(new Set([0, 255]));
  });

  it('counts regions in the upright picture', async () => {
    const turned = await twoTone(700, 100).withMetadata({ orientation: 6 }).jpeg().toBuffer();
    const { id } = await service.upload(turned);
    expect(await jsonAt(`/iiif/3/${id}/info.json`)).toMatchObject({ width: 100, height: 700 });
    const blue = (height: number) =>
      sharp({ create: { width: 100, height, channels: 3, background: 'blue' } });
    await expectLike(`/iiif/3/${id}/0,512,100,188/max/0/default.jpg`, blue(188));
    await expectLike(`/iiif/3/${id}/0,400,100,50/max/0/default.png`, blue(50));
  });

  it('counts regions of a drawing as browsers measure it', async () => {
    const halves =
      '<rect width="50%" height="100%" fill="red"/><rect x="50%" width="50%" height="100%" fill="blue"/>';
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="600pt" height="300pt">${halves}</svg>`;
    const { id } = await service.upload(svg, { name: 'halves.svg' });
    for (const format of ['jpg', 'png']) {
      const bytes = await service.bytes(`/iiif/3/${id}/320,0,480,400/6,1/0/default.${format}`);
      const reds = await sharp(bytes).extractChannel('red').raw().toBuffer();
      expect([reds[0] > reds[5], reds[3] < 60], format).toEqual([true, true]);
    }
  });

  it('answers conditions without rendering, and ranges', async () => {
    const url = `/iiif/3/chart/${TILE}`;
    const etag = (await service.fetch(url)).headers.get('etag');
    rmSync(join(service.dataDir, 'variants'), { recursive: true });
    expect(await statusAt(url, { 'if-none-match': etag })).toBe(304);
    expect(await statusAt(url, { 'if-match': '"other"' })).toBe(412);
    const part = await service.fetch(url, { headers: { range: 'bytes=2-9', 'if-range': etag } });
    expect(Buffer.from(await part.arrayBuffer())).toEqual(
      (await service.bytes(url)).subarray(2, 10),
    );
  });

  it('names the cause of each refusal', async () => {
    await service.upload('words', { id: 'note.txt' });
    await service.upload(await twoTone(2001, 1000).png().toBuffer(), { id: 'huge' });
    const jpeg = await chart().jpeg().toBuffer();
    await service.upload(jpeg.subarray(0, jpeg.length / 3), { id: 'broken' });
    for (const [path, status, code] of [
      ['chart/full/1201,/0/default.jpg', 400, 'invalid_variant'],
      ['chart/%ff/max/0/default.jpg', 400, 'invalid_variant'],
      ['chart/full/max', 404, 'not_found'],
      ['a%2Fb/info.json', 404, 'not_found'],
      ['nothing/info.json', 404, 'file_not_found'],
      ['note.txt/info.json', 404, 'not_found'],
      ['huge/info.json', 422, 'picture_too_large'],
      [`broken/${TILE}`, 422, 'picture_unreadable'],
    ]) {
      const response = await service.fetch(`/iiif/3/${path}`);
      expect([path, response.status, (await response.json()).code]).toEqual([path, status, code]);
      expect(response.headers.get('access-control-allow-origin')).toBe('*');
    }
  });

  it('follows a file that changes in place', async () => {
    writeFiles(service.inbox, { 'page.png': await small(60) });
    await service.ingest('<manifest><file id="page" path="page.png"/></manifest>', {
      mode: 'in-place',
    });
    const url = '/iiif/3/page/full/max/0/default.jpg';
    await expectLike(url, twoTone(60, 40), 8);
    writeFiles(service.inbox, { 'page.png': await small(90) });
    await expectLike(url, twoTone(90, 40), 8);
  });

  it('leaves no tiles of a deleted file on the disk', async () => {
    const { id, sha256 } = await service.upload(await small(61));
    await service.bytes(`/iiif/3/${id}/full/30,/0/default.jpg`);
    const kept = () =>
      readdirSync(join(service.dataDir, 'variants'), { recursive: true }).filter((name) =>
        name.includes(sha256),
      );
    expect(kept()).toHaveLength(2);
    await service.ok('DELETE', `/api/files/${id}`);
    await eventually(() => kept().length === 0);
  });

  it('gives way to an alias', async () => {
    const { id } = await service.upload('the old answer');
    const path = '/iiif/3/chart/full/9,/0/default.jpg';
    await service.ok('PATCH', `/api/files/${id}`, { aliases: [path] });
    expect(String(await service.bytes(path))).toBe('the old answer');
  });

  it('decodes once with no room in the cache, too', async () => {
    const tight = await startService({ STOWAGE_IMAGE_CACHE_BYTES: '1' });
    const noise = { type: 'gaussian', mean: 128, sigma: 60 } as const;
    const create = { width: 1100, height: 1100, channels: 3, background: 'grey', noise } as const;
    await tight.upload(await sharp({ create }).jpeg().toBuffer(), { id: 'noise' });
    for (const path of [TILE, 'full/275,/0/default.jpg', 'square/600,/0/default.jpg']) {
      await tight.bytes(`/iiif/3/noise/${path}`);
    }
    expect(await renderings(tight)).toBe(2);
    expect(existsSync(join(tight.dataDir, 'variants'))).toBe(false);
  });
});

describe('a private picture', () => {
  const WHOLE = 'full/max/0/default.jpg';

  it('seems not to exist, although its tiles are cached', async () => {
    const { id } = await service.upload(await small(62));
    await service.bytes(`/iiif/3/${id}/${WHOLE}`);
    await service.ok('PATCH', `/api/files/${id}`, { visibility: 'private' });
    const answers = () =>
      Promise.all(
        ['', '/info.json', `/${WHOLE}`, '/full/bad/0/default.jpg'].map(async (path) => {
          const response = await service.fetch(`/iiif/3/${id}${path}`);
          return [response.status, await response.text()];
        }),
      );
    const whilePrivate = await answers();
    expect((await service.api('GET', `/iiif/3/${id}/info.json`)).status).toBe(200);
    await service.ok('DELETE', `/api/files/${id}`);
    expect(whilePrivate).toEqual(await answers());
  });

  it("opens with its link's token, which carries over to tiles and stays out of the log", async () => {
    const [file, other] = [
      await service.upload(await small(63), { visibility: 'private' }),
      await service.upload(await small(64), { visibility: 'private' }),
    ];
    const link = new URL((await service.ok('POST', `/api/files/${file.id}/links`, {})).url);
    const token = link.searchParams.get('token');
    const info = await jsonAt(`/iiif/3/${file.id}/info.json?token=${token}`);
    const tile = await service.fetch(`${info.id}/${WHOLE}`);
    expect([tile.status, tile.headers.get('cache-control')]).toEqual([
      200,
      expect.stringMatching(/^private/),
    ]);
    expect(await statusAt(`/iiif/3/${other.id}%3A${token}/${WHOLE}`)).toBe(403);
    await eventually(() => service.output.includes(other.id + ':link'));
    expect(service.output).not.toContain(token);
  });

  it("opens below a collection's link only if it is in that collection", async () => {
    const [file, other] = [
      await service.upload(await small(65), { visibility: 'private' }),
      await service.upload(await small(66), { visibility: 'private' }),
    ];
    const fileIds = ['chart', file.id];
    const gallery = await service.ok('POST', '/api/collections', { title: 'Two', fileIds });
    const { url } = await service.ok('POST', `/api/collections/${gallery.id}/links`, {});
    const info = await jsonAt(`${url}/iiif/3/${file.id}/info.json`);
    expect(await statusAt(`${info.id}/${WHOLE}`)).toBe(200);
    expect(await statusAt(`${url}/iiif/3/${other.id}/${WHOLE}`)).toBe(404);
    expect(await statusAt(`${gallery.url}/iiif/3/${file.id}/${WHOLE}`)).toBe(404);
    expect(await statusAt(`${url}x/iiif/3/${file.id}/${WHOLE}`)).toBe(403);
  });
});
