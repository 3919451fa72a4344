import { oriented, type PictureSize, type Reading } from './picture-reading.js';

const TAG = { subfileType: 254, width: 256, height: 257, compression: 259, orientation: 274 };
const BYTES_OF_TYPE = new Map([
  [3, 2],
  [4, 4],
  [16, 8],
]);
/** Tags are sorted, and ours come early. */
const MAX_TAGS = 128;
const MAX_DIRECTORIES = 65_536;

interface Directory {
  /** Those whose values are whole numbers. */
  tags: Map<number, number>;
  /** Reads where the next directory is, or 0 after the last. */
  next(): Reading<number>;
}

/** A directory of the TIFF or BigTIFF structure at `base`. By default it is the first. */
function* directoryOf(header: Buffer, base: number, offset?: number): Reading<Directory> {
  const littleEndian = header[0] === 0x49;
  const number = (bytes: Buffer, at: number, length: number): number => {
    if (length < 8)
      return littleEndian ? bytes.readUIntLE(at, length) : bytes.readUIntBE(at, length);
    return Number(littleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
  };

  const isBig = number(header, 2, 2) === 43;
  const [countBytes, offsetBytes, entryBytes] = isBig ? [8, 8, 20] : [2, 4, 12];
  const directory = base + (offset ?? number(header, offsetBytes, offsetBytes));
  const total = number(yield [directory, countBytes], 0, countBytes);
  const count = Math.min(total, MAX_TAGS);
  const entries = yield [directory + countBytes, count * entryBytes];

  const tags = new Map<number, number>();
  for (let at = 0; at < count * entryBytes; at += entryBytes) {
    const length = BYTES_OF_TYPE.get(number(entries, at + 2, 2)) ?? Infinity;
    if (length > offsetBytes) continue;
    tags.set(number(entries, at, 2), number(entries, at + 4 + offsetBytes, length));
  }
  function* next(): Reading<number> {
    return number(yield [directory + countBytes + total * entryBytes, offsetBytes], 0, offsetBytes);
  }
  return { tags, next };
}

function* firstDirectory(base: number): Reading<Map<number, number>> {
  return (yield* directoryOf(yield [base, 16], base)).tags;
}

export interface TiffPage {
  /** The number of its directory, from 0. */
  directory: number;
  size: PictureSize;
}

/**
 * Thumbnails and the levels of a pyramid are no pages.
 * It lists those before any damage, and none if there are more than anyone could scan.
 */
export function* tiffPages(): Reading<TiffPage[]> {
  const header = yield [0, 16];
  const seen = new Set<number | undefined>([0]);
  const pages: TiffPage[] = [];
  try {
    for (let offset: number | undefined; !seen.has(offset);) {
      if (seen.add(offset).size > MAX_DIRECTORIES) return [];
      const directory: Directory = yield* directoryOf(header, 0, offset);
      const isReduced = (directory.tags.get(TAG.subfileType) ?? 0) % 2 === 1;
      if (directory.tags.has(TAG.width) && (!isReduced || pages.length === 0)) {
        pages.push({ directory: seen.size - 2, size: sizeIn(directory.tags) });
      }
      offset = yield* directory.next();
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return pages;
}

export function* tiffPageDirectories(): Reading<number[]> {
  return (yield* tiffPages()).map(({ directory }) => directory);
}

/** The code for how a directory's pixels are compressed. `index` is from `tiffPageDirectories`. */
export function* tiffCompression(index: number): Reading<number | undefined> {
  const header = yield [0, 16];
  try {
    let directory = yield* directoryOf(header, 0);
    for (let skipped = 0; skipped < index; skipped++) {
      directory = yield* directoryOf(header, 0, yield* directory.next());
    }
    return directory.tags.get(TAG.compression);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

export function* tiffSize(): Reading<PictureSize> {
  return sizeIn(yield* firstDirectory(0));
}

function sizeIn(tags: Map<number, number>): PictureSize {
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
