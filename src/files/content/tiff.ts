import { oriented, type PictureSize, type Reading } from './picture-reading.js';

const TAG = { width: 256, height: 257, orientation: 274 };
const BYTES_OF_TYPE = new Map([
  [3, 2],
  [4, 4],
  [16, 8],
]);
/** Tags are sorted, and ours come early. */
const MAX_TAGS = 128;

/** The whole-number tags in the first directory of the TIFF or BigTIFF structure at `base`. */
function* firstDirectory(base: number): Reading<Map<number, number>> {
  const header = yield [base, 16];
  const littleEndian = header[0] === 0x49;
  const number = (bytes: Buffer, at: number, length: number): number => {
    if (length < 8)
      return littleEndian ? bytes.readUIntLE(at, length) : bytes.readUIntBE(at, length);
    return Number(littleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
  };

  const isBig = number(header, 2, 2) === 43;
  const [countBytes, offsetBytes, entryBytes] = isBig ? [8, 8, 20] : [2, 4, 12];
  const directory = base + number(header, offsetBytes, offsetBytes);
  const count = Math.min(number(yield [directory, countBytes], 0, countBytes), MAX_TAGS);
  const entries = yield [directory + countBytes, count * entryBytes];

  const tags = new Map<number, number>();
  for (let at = 0; at < count * entryBytes; at += entryBytes) {
    const length = BYTES_OF_TYPE.get(number(entries, at + 2, 2)) ?? Infinity;
    if (length > offsetBytes) continue;
    tags.set(number(entries, at, 2), number(entries, at + 4 + offsetBytes, length));
  }
  return tags;
}

export function* tiffSize(): Reading<PictureSize> {
  const tags = yield* firstDirectory(0);
  const size = { width: tags.get(TAG.width) ?? 0, height: tags.get(TAG.height) ?? 0 };
  return oriented(size, tags.get(TAG.orientation) ?? 1);
}

/** The orientation in an EXIF block. Viewers show a picture upright when its EXIF is damaged. */
export function* exifOrientation(position: number): Reading<number> {
  const hasPrefix = (yield [position, 4]).toString('latin1') === 'Exif';
  try {
    const tags = yield* firstDirectory(hasPrefix ? position + 6 : position);
    return tags.get(TAG.orientation) ?? 1;
  } catch (error) {
    if (error instanceof RangeError) return 1;
    throw error;
  }
}
