import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { describe, expect, it, onTestFinished } from 'vitest';
import { recipeFor } from '../../../src/variants/recipe.js';
import { render } from '../../../src/variants/render.js';
import type { VariantOptions } from '../../../src/variants/variant-options.js';
import { animation, noise, stripTiff, twoTone } from '../../support/pictures.js';

const CHROME = 'image/avif,image/webp,*/*';

async function variant(
  source: Buffer | Promise<Buffer>,
  type: string,
  options: VariantOptions,
  maxPixels = 4_000_000,
) {
  const recipe = recipeFor(`image/${type}`, options, [50, 75, 90], CHROME)!;
  return render(await source, recipe, maxPixels);
}

async function factsOf(...request: Parameters<typeof variant>) {
  const { contentType, bytes } = await variant(...request);
  return { ...(await sharp(bytes).metadata()), contentType };
}

async function pixel(bytes: Buffer, left: number, top: number) {
  const area = { left, top, width: 1, height: 1 };
  const channels = await sharp(bytes).ensureAlpha().extract(area).raw().toBuffer();
  return [...channels].map((value) => Math.round(value / 255));
}

const svg = (content: string, side = 40) =>
  Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" width="${side}" height="${side}">${content}</svg>`,
  );

describe('a variant', () => {
  it.each(['jpeg', 'png', 'webp', 'avif', 'gif'] as const)('of a %s stays one', async (format) => {
    const source = twoTone(300, 200).toFormat(format).toBuffer();
    expect(await factsOf(source, format, { width: 96 })).toMatchObject({
      contentType: `image/${format}`,
      width: 96,
      height: 64,
    });
  });

  it.each<[VariantOptions, number, number]>([
    [{ width: 640 }, 300, 200],
    [{ format: 'webp' }, 300, 200],
    [{ width: 100, height: 100 }, 100, 100],
    [{ width: 256, height: 256 }, 200, 200],
    [{ width: 150, height: 150, fit: 'inside' }, 150, 100],
    [{ width: 900, height: 900, fit: 'inside' }, 300, 200],
    [{ width: 150, height: 150, fit: 'contain' }, 150, 150],
    [{ width: 900, height: 900, fit: 'contain' }, 300, 300],
  ])('of 300 × 200 with %j is %i × %i', async (options, width, height) => {
    const source = twoTone(300, 200).png().toBuffer();
    expect(await factsOf(source, 'png', options)).toMatchObject({ width, height });
  });

  it('is turned upright and loses its location', async () => {
    const source = await twoTone(200, 100)
      .withExif({ IFD3: { GPSLatitudeRef: 'N', GPSLatitude: '51/1 30/1 0/1' } })
      .withMetadata({ orientation: 6 })
      .jpeg()
      .toBuffer();
    const { bytes } = await variant(source, 'jpeg', { width: 50 });
    const facts = await sharp(bytes).metadata();
    expect([facts.width, facts.height, facts.exif, facts.xmp]).toEqual([
      50,
      100,
      undefined,
      undefined,
    ]);
    expect(await pixel(bytes, 25, 10)).toEqual([1, 0, 0, 1]);
    expect(await pixel(bytes, 25, 90)).toEqual([0, 0, 1, 1]);
  });

  it.each([undefined, 'auto', 'webp', 'avif'] as const)('stays clear as %s', async (format) => {
    const source = twoTone(64, 64, { clear: true }).png().toBuffer();
    const { bytes } = await variant(source, 'png', { width: 32, format });
    expect((await pixel(bytes, 30, 5))[3]).toBe(0);
  });

  it('is white where a JPEG cannot be clear', async () => {
    const source = twoTone(64, 64, { clear: true }).png().toBuffer();
    const { bytes } = await variant(source, 'png', { format: 'jpeg' });
    expect(await pixel(bytes, 60, 5)).toEqual([1, 1, 1, 1]);
  });

  it.each<[VariantOptions, string, number]>([
    [{ width: 32 }, 'gif', 16],
    [{ width: 32, format: 'auto' }, 'webp', 16],
    [{ width: 32, height: 32 }, 'gif', 32],
  ])('stays animated with %j', async (options, format, height) => {
    const delay = [100, 200, 300];
    const source = animation(128, 64, 3).gif({ delay, loop: 2 }).toBuffer();
    const expected = { format, width: 32, height, pages: 3, delay, loop: 2 };
    expect(await factsOf(source, 'gif', options)).toMatchObject(expected);
  });

  it('is the original where resizing would stop an animation', async () => {
    const png = await twoTone(64, 64).png().toBuffer();
    const control = Buffer.from('000000086163544c0000000100000000b42de9a0', 'hex');
    const animated = Buffer.concat([png.subarray(0, 33), control, png.subarray(33)]);
    expect((await variant(animated, 'png', { width: 16 })).bytes).toEqual(animated);
    expect(await factsOf(animated, 'png', { width: 16, height: 16 })).toMatchObject({ width: 16 });
  });

  it.each([
    ['cmyk', false, 'jpeg'],
    ['rgb16', false, 'jpeg'],
    ['srgb', true, 'png'],
  ])('makes a %s TIFF viewable', async (space, clear, format) => {
    const master = twoTone(64, 64, { clear }).toColourspace(space).tiff({ compression: 'lzw' });
    const expected = { format, space: 'srgb', depth: 'uchar', width: 32 };
    expect(await factsOf(master.toBuffer(), 'tiff', { width: 32 })).toMatchObject(expected);
  });

  it('falls back from formats that cannot hold so tall a picture', async () => {
    const source = await twoTone(2, 17_000).png().toBuffer();
    expect(await factsOf(source, 'png', { format: 'auto' })).toMatchObject({ format: 'png' });
    await expect(variant(source, 'png', { format: 'webp' })).rejects.toThrow('17000 pixels');
  });

  it('is not encoded as AVIF at a size that would take gigabytes', async () => {
    const source = svg('', 5001);
    await expect(variant(source, 'png', { format: 'avif' }, 1e9)).rejects.toThrow('5001 × 5001');
  });
});

describe('a flawed picture that browsers show', () => {
  const photo = () => noise(200, 200);
  const without = (count: number, file: Promise<Buffer>) =>
    file.then((bytes) => bytes.subarray(0, -count));
  const square = '<rect width="40" height="40" fill="red"/>';

  it.each<[string, string, () => Buffer | Promise<Buffer>]>([
    ['a JPEG without its end marker', 'jpeg', () => without(2, photo().jpeg().toBuffer())],
    ['a JPEG without its last rows', 'jpeg', () => without(300, photo().jpeg().toBuffer())],
    [
      'a progressive JPEG without its last scan',
      'jpeg',
      () => without(5000, photo().jpeg({ progressive: true }).toBuffer()),
    ],
    ['a PNG without its checksum', 'png', () => without(18, photo().png().toBuffer())],
    ['a GIF without its trailer', 'gif', () => without(2, photo().gif().toBuffer())],
    ['a GIF without its last row', 'gif', () => without(50, photo().gif().toBuffer())],
    ['a WebP without its last bytes', 'webp', () => without(2, photo().webp().toBuffer())],
    ['a TIFF of 20 megapixels in one strip', 'tiff', () => stripTiff(4500, 4500)],
    ['a TIFF with 60 MB of layers', 'tiff', () => stripTiff(40, 40, 60e6)],
    [
      'an SVG with a 12 MB attribute',
      'svg+xml',
      () => svg(`<image href="data:image/png;base64,${'A'.repeat(12e6)}"/>`),
    ],
    [
      'an SVG after a long comment',
      'svg+xml',
      () => Buffer.from(`\n<?xml version="1.0"?><!--${'x'.repeat(5000)}-->${svg(square)}`),
    ],
    [
      'an SVG in UTF-16',
      'svg+xml',
      () => Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?>${svg(square)}`, 'utf16le'),
    ],
    [
      'an SVG in Latin-1',
      'svg+xml',
      () =>
        Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?><!--é-->${svg(square)}`, 'latin1'),
    ],
  ])('is resized: %s', async (_, type, make) => {
    const facts = await factsOf(make(), type, { width: 16, format: 'png' }, 1e8);
    expect(facts).toMatchObject({ width: 16, height: 16 });
  });

  it.each<[string, () => Promise<Buffer>]>([
    [
      'tiff',
      async () => (await photo().tiff({ compression: 'deflate' }).toBuffer()).fill(7, 8, 999),
    ],
    [
      'jpeg',
      async () => {
        const jpeg = await photo().jpeg({ progressive: true }).toBuffer();
        const lastScan = jpeg.lastIndexOf(Buffer.from([0xff, 0xda]));
        return jpeg.fill(99, lastScan + 4, lastScan + 10);
      },
    ],
  ])('is refused, not drawn black, if the %s is garbled', async (type, make) => {
    await expect(variant(make(), type, { width: 16 })).rejects.toMatchObject({
      code: 'picture_unreadable',
    });
  });

  it.each(['png', 'gif', 'webp'] as const)('is refused if half of the %s is gone', async (type) => {
    const whole = await photo().toFormat(type).toBuffer();
    await expect(
      variant(whole.subarray(0, whole.length / 2), type, { width: 16 }),
    ).rejects.toMatchObject({ code: 'picture_unreadable' });
  });
});

it('announces the memory of a progressive JPEG, however small the variant', async () => {
  const needOf = async (progressive: boolean) => {
    const options = { progressive, chromaSubsampling: '4:4:4' };
    const source = await twoTone(500, 400).jpeg(options).toBuffer();
    let need = 0;
    await render(
      source,
      recipeFor('image/jpeg', { width: 16 }, [75])!,
      1e8,
      (bytes) => (need = bytes),
    );
    return need - source.length;
  };
  expect((await needOf(true)) - (await needOf(false))).toBe(500 * 400 * 3 * 2);
});

describe('a picture that cannot be resized', () => {
  it('is called unreadable when it is cut short, empty or something else', async () => {
    const jpeg = await twoTone(600, 600).jpeg().toBuffer();
    for (const source of [
      jpeg.subarray(0, jpeg.length / 2),
      Buffer.alloc(0),
      Buffer.from('text'),
      gzipSync(svg('')),
    ]) {
      await expect(variant(source, 'jpeg', { width: 16 })).rejects.toMatchObject({
        code: 'picture_unreadable',
      });
    }
  });

  it.each([
    ['pixels', () => twoTone(101, 100).png().toBuffer(), 'png', '101 × 100'],
    ['pixels in all frames', () => animation(50, 50, 5).gif().toBuffer(), 'gif', '5 frames'],
    ['frames', () => animation(1, 1, 1001).gif().toBuffer(), 'gif', '1001 frames'],
    ['drawn pixels', () => svg('', 30_000), 'svg+xml', '30000 × 30000'],
  ])('is called too large for its %s', async (_, source, type, detail) => {
    await expect(variant(source(), type, { width: 16, height: 16 }, 10_000)).rejects.toMatchObject({
      code: 'picture_too_large',
      detail: expect.stringContaining(detail),
    });
  });
});

describe('a drawing', () => {
  it('needs no variant for a width', () => {
    expect(recipeFor('image/svg+xml', { width: 16, format: 'auto' }, [75])).toBeNull();
  });

  it('shows pictures that it holds, and none from a file or a host', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'stowage-svg-'));
    const red = await twoTone(40, 40).png().toBuffer();
    await sharp(red).toFile(join(folder, 'red.png'));
    let requests = 0;
    const server = createServer((_, response) => response.end(red, () => (requests += 1)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => {
      server.close();
      rmSync(folder, { recursive: true });
    });

    const cornerWith = async (href: string) => {
      const drawing = svg(`<image href="${href}" width="40" height="40"/>`);
      return pixel((await variant(drawing, 'svg+xml', { format: 'png' })).bytes, 2, 2);
    };
    expect(await cornerWith(`data:image/png;base64,${red.toString('base64')}`)).toEqual([
      1, 0, 0, 1,
    ]);
    for (const href of [
      `${folder}/red.png`,
      `file://${folder}/red.png`,
      `http://127.0.0.1:${(server.address() as AddressInfo).port}/red.png`,
    ]) {
      expect(await cornerWith(href)).toEqual([0, 0, 0, 0]);
    }
    writeFileSync(join(folder, 'words.txt'), 'MMMM');
    const words = `file://${folder}/words.txt`;
    const include = `<include xmlns="http://www.w3.org/2001/XInclude" href="${words}" parse="text"><fallback/></include>`;
    const entity = `<!DOCTYPE svg [<!ENTITY words SYSTEM "${words}">]>`;
    for (const drawing of [
      svg(`<text y="20">${include}</text>`),
      entity + svg('<text y="20">&words;</text>'),
    ]) {
      // Refusing the drawing is as good as leaving the text out.
      const made = await variant(Buffer.from(drawing), 'svg+xml', { format: 'png' }).catch(
        () => null,
      );
      if (made) expect((await sharp(made.bytes).stats()).channels[3].max).toBe(0);
    }
    expect(requests).toBe(0);
  });
});
