import { CODESTREAM_SIGNATURE, JP2_SIGNATURE } from './jpeg2000.js';
import { svgRootTag } from './svg.js';

const BITMAP_HEADER_SIZES = [12, 16, 40, 52, 56, 64, 108, 124];

/** The type of a picture by its first bytes, or `null` for anything else. */
export function pictureType(head: Buffer): string | null {
  const start = head.toString('latin1', 0, 12);
  if (start.startsWith('\xff\xd8\xff')) return 'image/jpeg';
  if (start.startsWith('\x89PNG\r\n\x1a\n')) return 'image/png';
  if (/^GIF8[79]a/.test(start)) return 'image/gif';
  if (/^RIFF....WEBP/s.test(start)) return 'image/webp';
  if (['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].includes(start.slice(0, 4))) return 'image/tiff';
  if (start.slice(4, 8) === 'ftyp') return heifType(head);
  if (start === JP2_SIGNATURE) return 'image/jp2';
  if (start.startsWith(CODESTREAM_SIGNATURE)) return 'image/j2c';
  if (start.startsWith('BM') && isBitmap(head)) return 'image/bmp';
  if (start.startsWith('\0\0\x01\0') && isIcon(head)) return 'image/x-icon';
  return svgRootTag(head) === null ? null : 'image/svg+xml';
}

function heifType(head: Buffer): string | null {
  const boxEnd = Math.min(head.readUInt32BE(0), 256);
  const brands: string[] = head.toString('latin1', 8, boxEnd).match(/.{4}/gs) ?? [];
  if (brands.includes('avif') || brands.includes('avis')) return 'image/avif';
  return brands.some((brand) => /^hei[cxms]$/.test(brand)) ? 'image/heic' : null;
}

function isBitmap(head: Buffer): boolean {
  return head.length >= 26 && BITMAP_HEADER_SIZES.includes(head.readUInt32LE(14));
}

function isIcon(head: Buffer): boolean {
  if (head.length < 22) return false;
  const count = head.readUInt16LE(4);
  const planes = head.readUInt16LE(10);
  return count > 0 && planes <= 1 && head.readUInt32LE(18) >= 6 + 16 * count;
}
