import { readFileSync, writeFileSync } from 'node:fs';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { bitmap, icon, twoTone } from '../../support/pictures.js';
import { startService, type Service } from '../../support/service.js';
import { answerAt, renderingsOf, sample } from '../../support/variants.js';

let service: Service;
beforeAll(async () => {
  // With no PATH there is no ffmpeg, nor any other program.
  service = await startService({ PATH: '', STOWAGE_IMAGE_MAX_PIXELS: '4000000' });
});

const upload = (name: string, bytes = sample(name)) => service.upload(bytes, { name });
const answer = (url: string) => answerAt(service, url);
const unavailable = (words: string) => ({
  status: 422,
  code: 'variant_unavailable',
  detail: expect.stringContaining(words),
});

describe('a picture that sharp cannot read', () => {
  const jp2 = sample('page.jp2');

  it.each([
    ['page.jp2', jp2],
    ['a bare codestream', jp2.subarray(jp2.indexOf('jp2c') + 4)],
    ['without its end.jp2', jp2.subarray(0, -2)],
    ['photo.heic', sample('photo.heic')],
    ['misnamed.jpg', sample('photo.heic')],
  ])('is resized: %s', async (name, bytes) => {
    const file = await upload(name, bytes);
    expect(file).toMatchObject({ width: 400, height: 300 });
    expect(await answer(`${file.url}?width=128`)).toEqual({
      format: 'jpeg',
      width: 128,
      height: 96,
      colour: 'red',
    });
  });

  it('is resized: a bitmap, and the largest picture of an icon', async () => {
    const bmp = await upload('old.bmp', bitmap(64, 32).subarray(0, -2));
    expect(await answer(`${bmp.url}?w=16&format=webp`)).toMatchObject({ width: 16, height: 8 });
    const ico = await upload('favicon.ico', await icon(16, 256, 32));
    expect(await answer(`${ico.url}?w=64`)).toMatchObject({ format: 'png', width: 64 });
  });

  it('is resized: a TIFF that holds old-style JPEG', async () => {
    const create = { width: 64, height: 48, channels: 3, background: 'red' } as const;
    const jpeg = await sharp({ create }).jpeg().toBuffer();
    const sizes = { 256: 64, 257: 48, 258: 8, 277: 3, 278: 48, 279: jpeg.length, 514: jpeg.length };
    // Compression 6, in luma and chroma. The strip and the JPEG stream both start at byte 256.
    const tags = Object.entries({ ...sizes, 259: 6, 262: 6, 273: 256, 512: 1, 513: 256 });
    const head = Buffer.alloc(256);
    head.write(`II*\0\b\0\0\0${String.fromCharCode(tags.length)}`, 'latin1');
    tags.forEach(([tag, value], n) => {
      [Number(tag), 4, 1, 0, value].forEach((word, at) =>
        head.writeUInt16LE(word, 10 + 12 * n + 2 * at),
      );
    });
    const { url } = await upload('old.tif', Buffer.concat([head, jpeg]));
    expect(await answer(`${url}?width=32`)).toMatchObject({ width: 32, colour: 'red' });
  });

  it('is turned as its HEIC says', async () => {
    const heic = sample('photo.heic');
    heic.write('irot\x01', heic.indexOf('pixi'), 'latin1');
    const { url } = await upload('turned.heic', heic);
    expect(await answer(`${url}?w=96`)).toMatchObject({ width: 96, height: 128 });
  });

  it('is refused by its header when it has too many pixels', async () => {
    const huge = Buffer.from(jp2);
    huge.writeUInt32BE(30_000, huge.indexOf('jp2c') + 12);
    const { url } = await upload('huge.jp2', huge);
    expect(await answer(`${url}?w=16`)).toMatchObject({ code: 'picture_too_large' });
  });
});

describe('a page', () => {
  it.each([
    ['two-pages.tif', 'width=128'],
    ['two-pages.pdf', 'width=128&poster'],
  ])('of %s is counted from 1', async (name, options) => {
    const url = `${(await upload(name)).url}?${options}`;
    const first = { format: 'jpeg', width: 128, height: 96, colour: 'red' };
    expect(await answer(`${url}&page=3`)).toMatchObject(unavailable('has 2 pages'));
    expect(await answer(url)).toEqual(first);
    expect(await answer(`${url}&page=1`)).toEqual(first);
    expect(await answer(`${url}&page=2`)).toEqual({ ...first, colour: 'blue' });
    expect(await answer(`${url}&page=0`)).toMatchObject({ status: 400, code: 'invalid_variant' });
  });

  it.each(['zstd-strips.tif', 'lzma-tiles.tif'])('of %s is unpacked', async (name) => {
    const { url } = await upload(name);
    expect(await answer(`${url}?format=png`)).toMatchObject({ width: 400, colour: 'red' });
    expect(await answer(`${url}?page=2`)).toMatchObject({ height: 300, colour: 'blue' });
  });

  it('is not a smaller copy of the page before', async () => {
    const options = { pyramid: true, tile: true, tileWidth: 64, tileHeight: 64 };
    const { url } = await upload('pyramid.tif', await twoTone(256, 256).tiff(options).toBuffer());
    expect(await answer(`${url}?page=2`)).toMatchObject(unavailable('has 1 page'));
  });

  it('of a PDF is drawn as large as is asked for', async () => {
    const { url } = await upload('two-pages.pdf');
    expect(await answer(`${url}?poster`)).toMatchObject({ width: 800, height: 600 });
    expect(await answer(`${url}?poster&w=1080`)).toMatchObject({ width: 1080, height: 810 });
    expect(await answer(`${url}?poster&preset=thumb`)).toMatchObject({ width: 256, height: 256 });
    expect(await answer(`${url}?poster&w=3840`)).toMatchObject({ code: 'picture_too_large' });
  });

  it('is as private as its file, even once it is cached', async () => {
    const { id, url } = await upload('two-pages.pdf');
    expect(await answer(`${url}?poster&w=16`)).toMatchObject({ width: 16 });
    await service.ok('PATCH', `/api/files/${id}`, { visibility: 'private' });
    expect(await answer(`${url}?poster&w=16`)).toMatchObject({ status: 404 });
    const link = await service.ok('POST', `/api/files/${id}/links`, {});
    expect(await answer(`${link.url}&poster&w=16`)).toMatchObject({ width: 16 });
  });
});

describe('what cannot be made', () => {
  it.each([
    ['layers.psd', 'format=jpeg', 'cannot be converted to jpeg'],
    ['notes.txt', 'poster', 'has no poster'],
    ['guide.pdf', 'format=png', 'Add poster'],
    ['film.wmv', 'poster', 'need ffmpeg'],
    ['photo.jpg', 'page=2', 'no page 2'],
  ])('is a 422: %s?%s', async (name, options, words) => {
    const { url } = await upload(name, Buffer.from('any bytes'));
    expect(await answer(`${url}?${options}`)).toMatchObject(unavailable(words));
  });

  it('is ignored at an old address, where it may have meant something else', async () => {
    const jpeg = readFileSync('examples/demo/media/dawn.jpg');
    for (const [name, bytes, options] of [
      ['old.jpg', jpeg, 'page=2'],
      ['old.pdf', sample('two-pages.pdf'), 'format=jpeg&page=2'],
    ] as const) {
      const { id } = await upload(name, bytes);
      await service.ok('PATCH', `/api/files/${id}`, { aliases: [`/${name}`] });
      expect((await service.bytes(`/${name}?${options}`)).equals(bytes)).toBe(true);
    }
  });

  it.each(['page.jp2', 'photo.heic', 'two-pages.pdf'])('is tried once: a cut %s', async (name) => {
    const bytes = sample(name).subarray(0, 100);
    const { url } = await upload(name, bytes);
    const before = await renderingsOf(service);
    for (const width of [16, 32]) {
      expect(await answer(`${url}?poster&w=${width}`)).toMatchObject({
        code: 'picture_unreadable',
      });
    }
    expect(await renderingsOf(service)).toBe(before + 1);
    expect(await service.bytes(url)).toEqual(bytes);
  });

  it('stays refused after a restart, unless the damage was in the store', async () => {
    const cut = await upload('cut.jp2', sample('page.jp2').subarray(0, 90));
    const refusal = await answer(`${cut.url}?w=16`);
    const png = await twoTone(77, 77).png().toBuffer();
    const whole = await upload('whole.png', png);
    const [stored] = service.storedCopies(png);
    writeFileSync(stored, Buffer.alloc(png.length));
    expect(await answer(`${whole.url}?w=16`)).toMatchObject({ code: 'picture_unreadable' });
    writeFileSync(stored, png);

    await service.restart();
    expect(await answer(`/media/${cut.id}?w=32`)).toEqual(refusal);
    expect([refusal.status, await renderingsOf(service)]).toEqual([422, 0]);
    expect(await answer(`/media/${whole.id}?w=16`)).toMatchObject({ width: 16 });
  });
});
