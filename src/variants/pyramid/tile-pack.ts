// Tiles in one file: the offset of each tile and of the end, in four bytes each, then the tiles.
import type { ByteSource } from '../../http/byte-source.js';
import { Problem } from '../../platform/errors/problem.js';
import { readRange } from '../../platform/storage/read-bytes.js';

const OFFSET_BYTES = 4;

export function packTiles(tiles: Buffer[]): Buffer {
  const table = Buffer.alloc(packedSize(tiles.length, 0));
  let offset = table.length;
  for (let index = 0; index <= tiles.length; index += 1) {
    table.writeUInt32LE(offset, index * OFFSET_BYTES);
    offset += tiles[index]?.length ?? 0;
  }
  return Buffer.concat([table, ...tiles]);
}

export const packedSize = (count: number, tileBytes: number): number =>
  (count + 1) * OFFSET_BYTES + tileBytes;

export function unpackTiles(pack: Buffer): Buffer[] {
  return split(pack, pack.subarray(0, pack.readUInt32LE(0)), 0);
}

/** How many bytes `count` tiles have, from the one numbered `first`. */
export async function measureTiles(
  pack: ByteSource,
  first: number,
  count: number,
): Promise<number> {
  return (await locate(pack, first, count)).length;
}

export async function readTiles(pack: ByteSource, first: number, count: number): Promise<Buffer[]> {
  const { table, start, length } = await locate(pack, first, count);
  return split(await readExactly(pack, start, length), table, start);
}

async function locate(
  pack: ByteSource,
  first: number,
  count: number,
): Promise<{ table: Buffer; start: number; length: number }> {
  const table = await readExactly(pack, first * OFFSET_BYTES, packedSize(count, 0));
  const start = table.readUInt32LE(0);
  return { table, start, length: table.readUInt32LE(count * OFFSET_BYTES) - start };
}

async function readExactly(pack: ByteSource, position: number, length: number): Promise<Buffer> {
  const bytes = length > 0 ? await readRange(pack, position, length) : null;
  if (bytes?.length === length) return bytes;
  throw new Problem('storage_unavailable', 'The variant cache holds damaged tiles. Empty it.');
}

/** `bytes` start at the offset `start`. */
function split(bytes: Buffer, table: Buffer, start: number): Buffer[] {
  const offset = (index: number): number => table.readUInt32LE(index * OFFSET_BYTES) - start;
  return Array.from({ length: table.length / OFFSET_BYTES - 1 }, (_, index) =>
    bytes.subarray(offset(index), offset(index + 1)),
  );
}
