import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { HEAD_BYTES } from '../../../../src/files/content/content-type.js';
import { pictureSize, pictureSizeAt } from '../../../../src/files/content/picture-size.js';
import { animation, bitmap, icon, twoTone } from '../../../support/pictures.js';

const FORMATS = ['jpeg', 'png', 'webp', 'avif', 'tiff'] as const;
const wide = { width: 60, height: 40 };

function sizeAt(file: Buffer) {
  return pictureSizeAt(async (position, length) => {
    expect(position + length).toBeLessThanOrEqual(file.length);
    return file.subarray(position, position + length);
  }, file.length);
}

describe('the size of a picture', () => {
  it.each(FORMATS)('is read from a %s, turned as its EXIF says', async (format) => {
    const withOrientation = (orientation: number) =>
      twoTone(60, 40).withMetadata({ orientation }).toFormat(format).toBuffer();
    expect(pictureSize(await twoTone(60, 40).toFormat(format).toBuffer())).toEqual(wide);
    expect(pictureSize(await withOrientation(3))).toEqual(wide);
    expect(pictureSize(await withOrientation(6))).toEqual({ width: 40, height: 60 });
  });

  it('is read from the rarer kinds', async () => {
    const files = await Promise.all([
      twoTone(60, 40).jpeg({ progressive: true }).toBuffer(),
      twoTone(60, 40).webp({ lossless: true }).toBuffer(),
      twoTone(60, 40, { clear: true }).avif().toBuffer(),
      twoTone(60, 40).tiff({ bigtiff: true }).toBuffer(),
      animation(60, 40, 3).gif().toBuffer(),
      animation(60, 40, 3).webp().toBuffer(),
      bitmap(60, -40),
    ]);
    expect(files.map(pictureSize)).toEqual(files.map(() => wide));
    expect(pictureSize(await icon(256))).toEqual({ width: 256, height: 256 });
  });

  it.each([
    ['width="60" height="40px"', wide],
    ['stroke-width="9" viewBox="0,0 60 40" width="100%"', wide],
    [`title='a > b' height='40' viewBox='0 0 3 2'`, wide],
    ['width="1in" height="72pt"', { width: 96, height: 96 }],
    ['width="1e99" height="1"', null],
    ['', null],
  ])('is read from <svg %s>', (attributes, size) => {
    expect(pictureSize(Buffer.from(`<svg ${attributes}/>`))).toEqual(size);
  });

  it('is found past the head', async () => {
    const jpeg = await twoTone(400, 300).withMetadata({ orientation: 8 }).jpeg().toBuffer();
    const comment = Buffer.concat([Buffer.from([0xff, 0xfe, 0xff, 0xff]), Buffer.alloc(0xfffd)]);
    const padded = Buffer.concat([jpeg.subarray(0, 2), comment, comment, jpeg.subarray(2)]);
    const tiff = await twoTone(300, 400).tiff({ compression: 'none' }).toBuffer();
    for (const file of [padded, tiff]) {
      expect(pictureSize(file.subarray(0, HEAD_BYTES))).toBeNull();
      expect(await sizeAt(file)).toEqual({ width: 300, height: 400 });
    }
  });

  it('gives up on a file of endless padding', async () => {
    const file = Buffer.alloc(4_000_000, 0xff).fill(0xd8, 1, 2);
    expect(await sizeAt(file)).toBeNull();
  });

  it('is whole and positive, or absent, however the file is damaged', async () => {
    const files = await Promise.all([
      ...FORMATS.map((format) =>
        twoTone(60, 40)
          .withExif({ IFD0: { Make: 'x' } })
          .toFormat(format)
          .toBuffer(),
      ),
      bitmap(4, 4),
      icon(16),
      Buffer.from('<?xml?><!DOCTYPE svg []><svg width="6" viewBox="0 0 3 2">'),
    ]);
    const edits = fc.array(fc.tuple(fc.nat(400), fc.constantFrom(0, 1, 0x7f, 0xff)));
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...files), edits, fc.nat(900), async (file, edits, end) => {
        const damaged = Buffer.from(file.subarray(0, end));
        for (const [at, byte] of edits) damaged[at] = byte;
        const size = pictureSize(damaged);
        expect(await sizeAt(damaged)).toEqual(size);
        return Object.values(size ?? {}).every((side) => Number.isInteger(side) && side > 0);
      }),
      { numRuns: 3000 },
    );
  });
});
