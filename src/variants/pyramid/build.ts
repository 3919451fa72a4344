// Runs in a renderer.
import type { Sharp } from 'sharp';
import type { PictureSize } from '../../files/content/picture-reading.js';
import { levelsOf, TILE_SIDE } from './layout.js';
import { packTiles } from './tile-pack.js';

const TILE_NAME = /\/(\d+)\/(\d+_\d+)\.jpe?g$/;

/** Decodes the picture once, a strip at a time, and gives all of its tiles in a pack. */
export async function buildPyramid(
  picture: Sharp,
  size: PictureSize,
  quality: number,
): Promise<Buffer> {
  const zip = await picture
    // Changes nothing, unless the decoder sees another size than the one that was advertised.
    .resize(size.width, size.height, { fit: 'fill' })
    .flatten({ background: 'white' })
    .jpeg({ quality })
    .tile({ size: TILE_SIDE, overlap: 0, layout: 'dz', depth: 'onetile', container: 'zip' })
    .toBuffer();

  const tiles = new Map<string, Buffer>();
  let deepest = 0;
  for (const [name, bytes] of storedFiles(zip)) {
    const [, depth, place] = TILE_NAME.exec(name) ?? [];
    if (place === undefined) continue;
    tiles.set(`${Number(depth)}/${place}`, bytes);
    deepest = Math.max(deepest, Number(depth));
  }
  const inOrder = levelsOf(size).flatMap(({ columns, rows }, index) =>
    Array.from({ length: columns * rows }, (_, number) => {
      const name = `${deepest - index}/${number % columns}_${Math.floor(number / columns)}`;
      const tile = tiles.get(name);
      if (!tile) throw new Error(`the tile ${name} was not made`);
      return tile;
    }),
  );
  return packTiles(inOrder);
}

/** The files of a zip that sharp wrote: not compressed, and with no comment at the end. */
function* storedFiles(zip: Buffer): Generator<[name: string, bytes: Buffer]> {
  const CENTRAL_ENTRY = 0x02014b50;
  for (let at = zip.readUInt32LE(zip.length - 6); zip.readUInt32LE(at) === CENTRAL_ENTRY;) {
    const nameEnd = at + 46 + zip.readUInt16LE(at + 28);
    const local = zip.readUInt32LE(at + 42);
    const start = local + 30 + zip.readUInt16LE(local + 26) + zip.readUInt16LE(local + 28);
    if (zip.readUInt16LE(at + 10) !== 0) throw new Error('the tiles came compressed');
    yield [
      zip.toString('latin1', at + 46, nameEnd),
      zip.subarray(start, start + zip.readUInt32LE(at + 20)),
    ];
    at = nameEnd + zip.readUInt16LE(at + 30) + zip.readUInt16LE(at + 32);
  }
}
