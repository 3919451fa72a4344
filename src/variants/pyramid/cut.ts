// Runs in a renderer.
import sharp, { type Sharp } from 'sharp';
import { unpackTiles } from './tile-pack.js';
import type { View } from './view.js';

/** One picture from a pack of tiles in rows of `columns`. */
export function joinTiles(pack: Buffer, columns: number): Sharp {
  const tiles = unpackTiles(pack);
  if (tiles.length === 1) return sharp(tiles[0]);
  return sharp(tiles, { join: { across: columns }, limitInputPixels: false });
}

export function cutView(picture: Sharp, view: View): Sharp {
  const { region, size, mirror, rotation, colours } = view;
  picture.extract(region).resize(size.width, size.height, { fit: 'fill' }).flop(mirror);
  if (rotation !== 0) picture.rotate(rotation);
  if (colours === 'bitonal') picture.flatten({ background: 'white' }).threshold();
  return colours === 'color' ? picture : picture.toColourspace('b-w');
}
