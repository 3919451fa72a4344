// Flaws that browsers overlook and sharp does not. A picture that has lost much is still refused.
import { crc32 } from 'node:zlib';
import sharp, { type SharpOptions } from 'sharp';

/** A picture that is cut short is used if this share of its rows is there. */
const LEAST_SHARE = 0.9;
/** In JPEG and JPEG 2000 alike. */
const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);
const GIF_TRAILER = Buffer.from('\0;');

/** Mends what keeps sharp from opening a file that browsers show. */
export function mended(source: Buffer, contentType: string): Buffer {
  if (contentType === 'image/svg+xml') return recognisableSvg(source);
  if (contentType === 'image/png') return withClosedChunk(source);
  if (contentType === 'image/webp') return padded(source, source.readUInt32LE(4) + 8);
  if (contentType === 'image/bmp') return padded(source, source.readUInt32LE(2));
  const isJpeg2000 = contentType === 'image/jp2' || contentType === 'image/j2c';
  const lacksEnd = isJpeg2000 && !source.subarray(-2).equals(END_OF_IMAGE);
  return lacksEnd ? Buffer.concat([source, END_OF_IMAGE]) : source;
}

function padded(source: Buffer, declared: number): Buffer {
  const lacksLittle = declared > source.length && source.length >= 0.98 * declared;
  return lacksLittle ? Buffer.concat([source], declared) : source;
}

/** libpng drops all of a chunk that is cut short, so this ends it where the file does. */
function withClosedChunk(png: Buffer): Buffer {
  for (let at = 8; at + 8 <= png.length; at += 12 + png.readUInt32BE(at)) {
    const end = at + 8 + png.readUInt32BE(at);
    if (end + 4 <= png.length || png.toString('latin1', at + 4, at + 8) !== 'IDAT') continue;
    const kept = Math.min(end, png.length);
    const closed = Buffer.concat([png], kept + 4);
    closed.writeUInt32BE(kept - at - 8, at);
    closed.writeUInt32BE(crc32(closed.subarray(at + 4, kept)), kept);
    return closed;
  }
  return png;
}

/** sharp knows a drawing only by a `<svg` in its first thousand bytes, and only in UTF-8. */
function recognisableSvg(source: Buffer): Buffer {
  const utf16 = { fffe: 'utf-16le', feff: 'utf-16be' }[source.toString('hex', 0, 2)];
  const bytes = utf16 ? Buffer.from(new TextDecoder(utf16).decode(source)) : source;
  const head = bytes.toString('latin1', 0, 1024);
  const [lead = '', declaration = ''] = /^(?:\xef\xbb\xbf)?\s*(<\?xml\s[^>]*>)?/.exec(head) ?? [];
  const start = `${utf16 ? '' : declaration}<!--<svg ${' '.repeat(1000)}-->`;
  return Buffer.concat([Buffer.from(start, 'latin1'), bytes.subarray(lead.length)]);
}

/** For a file that did not decode without error: whether nearly all of its picture does. */
export async function isNearlyWhole(source: Buffer, input: SharpOptions): Promise<boolean> {
  const lenient = { ...input, failOn: 'none' } as const;
  try {
    const {
      format,
      width,
      height,
      pages = 1,
      isProgressive,
    } = await sharp(source, lenient).metadata();
    // Its strips and tiles decode apart, so one good row says nothing of the others.
    if (format === 'tiff') return false;
    // Each scan covers the whole picture, and the later ones only sharpen it.
    if (format === 'jpeg' && isProgressive) {
      return hasSecondScan(source) && (await decodesWith(END_OF_IMAGE, source, input));
    }
    const row = { left: 0, top: Math.floor(LEAST_SHARE * height), width, height: 1 };
    if (format !== 'gif') {
      await sharp(source, input).extract(row).raw().toBuffer();
      return true;
    }
    // A GIF is decoded at once, and the rows that it lacks stay clear.
    const lastRow = sharp(source, lenient).extract(row).ensureAlpha().raw();
    const reachesRow = (await lastRow.toBuffer()).some((value) => value > 0);
    if (pages > 1 || reachesRow) return true;
    return await decodesWith(GIF_TRAILER, source, { ...input, failOn: 'warning' });
  } catch {
    return false;
  }
}

async function decodesWith(ending: Buffer, source: Buffer, input: SharpOptions): Promise<boolean> {
  const ended = sharp(Buffer.concat([source, ending]), input);
  return (await ended.resize(1, 1).raw().toBuffer()).length > 0;
}

function hasSecondScan(jpeg: Buffer): boolean {
  const START_OF_SCAN = Buffer.from([0xff, 0xda]);
  // Walks the segments, since a thumbnail in one of them has scans of its own.
  let at = 2;
  while (jpeg.readUInt16BE(at) !== 0xffda) at += 2 + jpeg.readUInt16BE(at + 2);
  return jpeg.includes(START_OF_SCAN, at + 2);
}
