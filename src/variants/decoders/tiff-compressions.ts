// sharp's libtiff lacks Zstandard and LZMA. This unpacks such a page, and leaves the rest to libtiff.
import { buffer } from 'node:stream/consumers';
import { crc32, deflateSync } from 'node:zlib';
import { decompress as unpackZstd } from 'fzstd';
import xz from 'xz-decompress';
import { checkLimits, type Input } from './input.js';
import './watchdog.js';

const TAG = {
  ...{ width: 256, height: 257, bits: 258, compression: 259, samples: 277 },
  ...{ stripRows: 278, tileWidth: 322, tileRows: 323 },
};
/** The tags for where the blocks are and how long, of tiles and of strips. */
const BLOCK_TAGS = [
  [324, 325],
  [273, 279],
] as const;
const [DEFLATE, LZMA] = [8, 34925];
const TYPE_OF_BYTES = { 2: 3, 4: 4, 8: 16 };
const XZ_BLOCK_AT = 12;
const XZ_DELTA_FILTER = 3;

type Width = keyof typeof TYPE_OF_BYTES;

/** Reads and changes the whole numbers of one directory, of a TIFF or a BigTIFF. */
class Directory {
  /** Of an offset. */
  readonly width: Width;
  private readonly start: number;
  private readonly end: number;
  private readonly entries = new Map<number, number>();

  constructor(
    private readonly tiff: Buffer,
    index: number,
  ) {
    this.width = this.read(2, 2) === 43 ? 8 : 4;
    const [countBytes, entryBytes] = this.width === 8 ? ([8, 20] as const) : ([2, 12] as const);
    const endOf = (at: number): number => at + countBytes + this.read(at, countBytes) * entryBytes;
    let start = this.read(this.width, this.width);
    for (let skipped = 0; skipped < index; skipped++) start = this.read(endOf(start), this.width);
    [this.start, this.end] = [start, endOf(start)];
    for (let at = start + countBytes; at < this.end; at += entryBytes) {
      this.entries.set(this.read(at, 2), at);
    }
  }

  values(tag: number): number[] {
    const entry = this.entries.get(tag);
    if (entry === undefined) return [];
    const type = this.read(entry + 2, 2);
    const bytes = type === TYPE_OF_BYTES[2] ? 2 : type === TYPE_OF_BYTES[4] ? 4 : 8;
    const [count, field] = [this.read(entry + 4, this.width), entry + 4 + this.width];
    if (count * bytes > this.tiff.length) throw new Error('its directory is damaged');
    const start = count * bytes <= this.width ? field : this.read(field, this.width);
    return Array.from({ length: count }, (_, n) => this.read(start + n * bytes, bytes));
  }

  /** As many values as there were. If they do not fit in the entry, `append` gives them a place. */
  replace(tag: number, values: number[], bytes: Width, append: (data: Buffer) => number): void {
    const entry = this.entries.get(tag) ?? 0;
    const data = Buffer.concat(values.map((value) => this.encode(value, bytes)));
    const field = data.length <= this.width ? data : this.encode(append(data), this.width);
    this.encode(TYPE_OF_BYTES[bytes], 2).copy(this.tiff, entry + 2);
    Buffer.concat([field], this.width).copy(this.tiff, entry + 4 + this.width);
  }

  /** Makes it the file's only one. libtiff would stumble over the compression of the others. */
  isolate(): void {
    this.encode(this.start, this.width).copy(this.tiff, this.width);
    this.encode(0, this.width).copy(this.tiff, this.end);
  }

  private read(at: number, bytes: Width): number {
    const { tiff } = this;
    const isLittle = tiff[0] === 0x49;
    if (bytes < 8) return isLittle ? tiff.readUIntLE(at, bytes) : tiff.readUIntBE(at, bytes);
    return Number(isLittle ? tiff.readBigUInt64LE(at) : tiff.readBigUInt64BE(at));
  }

  private encode(value: number, bytes: Width): Buffer {
    const whole = Buffer.alloc(8);
    whole.writeBigUInt64LE(BigInt(value));
    return this.tiff[0] === 0x49 ? whole.subarray(0, bytes) : whole.subarray(0, bytes).reverse();
  }
}

/** libtiff puts a delta filter before LZMA2. The library has none, so it is undone here. */
async function unpackXz(block: Buffer): Promise<Uint8Array> {
  const stream = Buffer.from(block);
  const header = stream.subarray(XZ_BLOCK_AT, XZ_BLOCK_AT + 4 * stream.readUInt8(XZ_BLOCK_AT));
  const hasDelta = header[1] === 1 && header[2] === XZ_DELTA_FILTER;
  const distance = hasDelta ? header.readUInt8(4) + 1 : Infinity;
  if (hasDelta) {
    header.copyWithin(2, 5).fill(0, header.length - 3)[1] = 0;
    stream.writeUInt32LE(crc32(header), XZ_BLOCK_AT + header.length);
  }
  const bytes = await buffer(new xz.XzReadableStream(new Blob([stream]).stream()));
  for (let at = distance; at < bytes.length; at++) {
    bytes[at] = (bytes[at] ?? 0) + (bytes[at - distance] ?? 0);
  }
  return bytes;
}

/** The page's blocks are stored again as Deflate, which keeps its predictor working. */
export async function withDeflatedPage(input: Input): Promise<Input> {
  const tiff = Buffer.from(input.source);
  const directory = new Directory(tiff, input.options.page ?? 0);
  const first = (tag: number, otherwise = 1): number => directory.values(tag)[0] ?? otherwise;
  const size = { width: first(TAG.width), height: first(TAG.height) };
  checkLimits(size, 1, input.maxPixels);
  const bytesOf = (width: number, rows: number): number =>
    rows * Math.ceil((width * first(TAG.bits)) / 8) * first(TAG.samples);
  const blockBytes = bytesOf(
    first(TAG.tileWidth, size.width),
    first(TAG.tileRows, Math.min(size.height, first(TAG.stripRows, Infinity))),
  );
  const held = 2 * (tiff.length + bytesOf(size.width, size.height) + blockBytes);
  input.announce(held);

  const pieces: Buffer[] = [tiff];
  let end = tiff.length;
  const append = (data: Buffer): number => {
    pieces.push(data);
    return (end += data.length) - data.length;
  };
  const [offsetsTag, lengthsTag] =
    BLOCK_TAGS.find(([tag]) => directory.values(tag).length > 0) ?? BLOCK_TAGS[1];
  const [offsets, lengths] = [directory.values(offsetsTag), directory.values(lengthsTag)];
  if (offsets.length === 0 || offsets.length !== lengths.length) {
    throw new Error('its directory is damaged');
  }
  const unpack =
    first(TAG.compression) === LZMA
      ? unpackXz
      : // Without room of the right size, it would take megabytes for each strip.
        (block: Buffer) => unpackZstd(block, new Uint8Array(blockBytes));
  for (const [n, offset] of offsets.entries()) {
    const block = tiff.subarray(offset, offset + (lengths[n] ?? 0));
    // A tile that was never written has no bytes.
    if (lengths[n] === 0) continue;
    const stored = deflateSync(await unpack(block), { level: 0 });
    [offsets[n], lengths[n]] = [append(stored), stored.length];
  }
  directory.replace(offsetsTag, offsets, directory.width, append);
  directory.replace(lengthsTag, lengths, directory.width, append);
  directory.replace(TAG.compression, [DEFLATE], 2, append);
  directory.isolate();
  const announce = (bytes: number): void => input.announce(held + bytes);
  return {
    ...input,
    source: Buffer.concat(pieces),
    options: { ...input.options, page: 0 },
    announce,
  };
}
