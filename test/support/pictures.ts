import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import sharp, { type Sharp } from 'sharp';

/** A picture whose left half is red and whose right half is blue, or clear. */
export function twoTone(width: number, height: number, { clear = false } = {}): Sharp {
  const channels = clear ? 4 : 3;
  const pixels = Buffer.alloc(width * height * channels);
  for (let index = 0; index < width * height; index += 1) {
    const isLeft = index % width < width / 2;
    pixels[index * channels + (isLeft ? 0 : 2)] = 255;
    if (clear && isLeft) pixels[index * channels + 3] = 255;
  }
  return sharp(pixels, { raw: { width, height, channels } });
}

/** Frames that each have their own shade, so that no encoder merges them. */
export function animation(width: number, height: number, frames: number): Sharp {
  const frameBytes = width * height * 3;
  const pixels = Buffer.concat(
    Array.from({ length: frames }, (_, frame) => Buffer.alloc(frameBytes, (frame * 83) % 256)),
  );
  return sharp(pixels, {
    raw: { width, height: height * frames, channels: 3, pageHeight: height },
  });
}

/** Noise does not compress, so each row takes the same share of a file. It is the same each time. */
export function noise(width: number, height: number): Sharp {
  const pixels = createHash('shake256', { outputLength: width * height * 3 }).digest();
  return sharp(pixels, { raw: { width, height, channels: 3 } });
}

/** An RGB TIFF in one Deflate strip, with Photoshop's tag for layers if they have a size. */
export function stripTiff(width: number, height: number, layerBytes = 0): Buffer {
  const strip = deflateSync(Buffer.alloc(width * height * 3, 200), { level: 1 });
  const DATA_AT = 256;
  const [SHORT, LONG, BYTES] = [3, 4, 7];
  const tags = [
    [256, LONG, 1, width],
    [257, LONG, 1, height],
    [258, SHORT, 1, 8],
    [259, SHORT, 1, 8],
    [262, SHORT, 1, 2],
    [273, LONG, 1, DATA_AT],
    [277, SHORT, 1, 3],
    [278, LONG, 1, height],
    [279, LONG, 1, strip.length],
    ...(layerBytes ? [[37724, BYTES, layerBytes, DATA_AT + strip.length]] : []),
  ];
  const file = Buffer.alloc(DATA_AT + strip.length + layerBytes);
  file.write('II*\0\x08', 'latin1');
  file.writeUInt16LE(tags.length, 8);
  tags.forEach(([tag, type, count, value], index) => {
    const at = 10 + 12 * index;
    file.writeUInt16LE(tag, at);
    file.writeUInt16LE(type, at + 2);
    file.writeUInt32LE(count, at + 4);
    file.writeUInt32LE(value, at + 8);
  });
  strip.copy(file, DATA_AT);
  return file;
}

export function bitmap(width: number, height: number): Buffer {
  const file = Buffer.alloc(54 + width * Math.abs(height) * 4, 0);
  file.write('BM');
  file.writeUInt32LE(file.length, 2);
  file.writeUInt32LE(54, 10);
  file.writeUInt32LE(40, 14);
  file.writeInt32LE(width, 18);
  file.writeInt32LE(height, 22);
  file.writeUInt16LE(1, 26);
  file.writeUInt16LE(32, 28);
  return file;
}

export async function icon(...sides: number[]): Promise<Buffer> {
  const pngs = await Promise.all(sides.map((side) => twoTone(side, side).png().toBuffer()));
  let position = 6 + 16 * sides.length;
  const entries = sides.map((side, index) => {
    const entry = Buffer.concat([Buffer.from([side % 256, side % 256, 0, 0, 1, 0, 32, 0])], 16);
    entry.writeUInt32LE(pngs[index].length, 8);
    entry.writeUInt32LE(position, 12);
    position += pngs[index].length;
    return entry;
  });
  return Buffer.concat([Buffer.from([0, 0, 1, 0, sides.length, 0]), ...entries, ...pngs]);
}
