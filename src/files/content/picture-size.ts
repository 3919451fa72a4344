import { heifSize } from './heif.js';
import { jpeg2000Size } from './jpeg2000.js';
import { oriented, readFrom, type PictureSize, type Reading } from './picture-reading.js';
import { pictureType } from './picture-type.js';
import { svgSize } from './svg.js';
import { exifOrientation, tiffSize } from './tiff.js';

export type { PictureSize };

const BLOCK_BYTES = 64 * 1024;
const MAX_BLOCKS = 256;
const MAX_STEPS = 10_000;
const MAX_SIDE = 2 ** 31 - 1;

/** Start-of-frame markers are C0 to CF, except three that define tables. */
const isFrameMarker = (marker: number): boolean =>
  marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

function* jpegSize(): Reading<PictureSize> {
  let orientation: number | undefined;
  for (let at = 2; ;) {
    const segment = yield [at, 10];
    const marker = segment.readUInt8(1);
    if (segment[0] !== 0xff || marker === 0xff || marker === 0) {
      at += 1; // Decoders skip padding between segments.
      continue;
    }
    if (isFrameMarker(marker)) {
      const size = { width: segment.readUInt16BE(7), height: segment.readUInt16BE(5) };
      return oriented(size, orientation ?? 1);
    }
    if (marker === 0xe1 && segment.toString('latin1', 4, 8) === 'Exif') {
      orientation ??= yield* exifOrientation(at + 4);
    }
    at += 2 + segment.readUInt16BE(2);
  }
}

function* pngSize(head: Buffer): Reading<PictureSize> {
  const size = { width: head.readUInt32BE(16), height: head.readUInt32BE(20) };
  for (let at = 8; ;) {
    const chunk = yield [at, 8];
    const type = chunk.toString('latin1', 4, 8);
    if (type === 'IDAT') return size;
    if (type === 'eXIf') return oriented(size, yield* exifOrientation(at + 8));
    at += 12 + chunk.readUInt32BE(0);
  }
}

function* webpSize(head: Buffer): Reading<PictureSize> {
  const kind = head.toString('latin1', 12, 16);
  if (kind === 'VP8 ') {
    return { width: head.readUInt16LE(26) & 0x3fff, height: head.readUInt16LE(28) & 0x3fff };
  }
  if (kind === 'VP8L') {
    const bits = head.readUInt32LE(21);
    return { width: (bits & 0x3fff) + 1, height: ((bits >> 14) & 0x3fff) + 1 };
  }
  const size = { width: head.readUIntLE(24, 3) + 1, height: head.readUIntLE(27, 3) + 1 };
  const hasExif = (head.readUInt8(20) & 0x08) !== 0;
  for (let at = 12; hasExif && at < 8 + head.readUInt32LE(4);) {
    const chunk = yield [at, 8];
    const length = chunk.readUInt32LE(4);
    if (chunk.toString('latin1', 0, 4) === 'EXIF') {
      return oriented(size, yield* exifOrientation(at + 8));
    }
    at += 8 + length + (length % 2);
  }
  return size;
}

function bitmapSize(head: Buffer): PictureSize {
  const isOs2 = head.readUInt32LE(14) === 12;
  if (isOs2) return { width: head.readUInt16LE(18), height: head.readUInt16LE(20) };
  // A negative height means that the rows run from the top.
  return { width: head.readInt32LE(18), height: Math.abs(head.readInt32LE(22)) };
}

/** An icon holds several pictures, and browsers show the largest. A side of 0 means 256. */
function iconSize(head: Buffer): PictureSize {
  const sizes = Array.from({ length: head.readUInt16LE(4) }, (_, index) => ({
    width: head.readUInt8(6 + 16 * index) || 256,
    height: head.readUInt8(7 + 16 * index) || 256,
  }));
  return sizes.reduce((largest, size) => (size.width > largest.width ? size : largest));
}

function* anySize(head: Buffer): Reading<PictureSize | null> {
  switch (pictureType(head)) {
    case 'image/jpeg':
      return yield* jpegSize();
    case 'image/png':
      return yield* pngSize(head);
    case 'image/webp':
      return yield* webpSize(head);
    case 'image/tiff':
      return yield* tiffSize();
    case 'image/jp2':
    case 'image/j2c':
      return yield* jpeg2000Size();
    case 'image/gif':
      return { width: head.readUInt16LE(6), height: head.readUInt16LE(8) };
    case 'image/avif':
    case 'image/heic':
      return heifSize(head);
    case 'image/bmp':
      return bitmapSize(head);
    case 'image/x-icon':
      return iconSize(head);
    case 'image/svg+xml':
      return svgSize(head);
    default:
      return null;
  }
}

/** Runs the parser for a bounded number of steps, and keeps only a size that can be real. */
function* checkedSize(head: Buffer): Reading<PictureSize | null> {
  const reading = anySize(head);
  try {
    let step = reading.next();
    for (let count = 0; !step.done; count += 1) {
      if (count === MAX_STEPS) return null;
      step = reading.next(yield step.value);
    }
    const size = step.value;
    const isReal = size && [size.width, size.height].every((side) => side > 0 && side <= MAX_SIDE);
    return isReal ? size : null;
  } catch (error) {
    if (error instanceof RangeError) return null;
    throw error;
  }
}

/** The size as shown, EXIF orientation applied, or `null` when the head does not tell. */
export function pictureSize(head: Buffer): PictureSize | null {
  return readFrom(head, checkedSize(head));
}

/**
 * The same for a picture whose size may lie anywhere in its `size` bytes. It never asks for bytes
 * past the end, and rejects only when `read` does.
 */
export async function pictureSizeAt(
  read: (position: number, length: number) => Promise<Buffer>,
  size: number,
): Promise<PictureSize | null> {
  const readBlock = async (position: number): Promise<Buffer> =>
    position < size ? read(position, Math.min(BLOCK_BYTES, size - position)) : Buffer.alloc(0);

  let [blockStart, block, blocksRead] = [0, await readBlock(0), 1];
  const reading = checkedSize(block);
  let step = reading.next();
  while (!step.done) {
    const [position, length] = step.value;
    if (position < blockStart || Math.min(position + length, size) > blockStart + block.length) {
      if (blocksRead === MAX_BLOCKS) return null;
      [blockStart, block, blocksRead] = [position, await readBlock(position), blocksRead + 1];
    }
    step = reading.next(block.subarray(position - blockStart, position - blockStart + length));
  }
  return step.value;
}
