// A pyramid is a picture at full size and at each half of that, cut into square JPEG tiles.
import type { PictureSize } from '../../files/content/picture-reading.js';

export const TILE_SIDE = 512;

export interface Box extends PictureSize {
  left: number;
  top: number;
}

export interface Level extends PictureSize {
  /** How many of the picture's pixels lie along one of this level's. */
  scale: number;
  columns: number;
  rows: number;
  /** Tiles are numbered level by level from the largest, and row by row. */
  firstTile: number;
}

/** The tiles that cover a region. */
export interface Patch {
  /** The number of the first tile of each row. */
  rowStarts: number[];
  columns: number;
  /** Where the region lies once the tiles are joined. */
  box: Box;
}

/** From the full size down to the first level that is a single tile. */
export function levelsOf(picture: PictureSize): Level[] {
  const levels: Level[] = [];
  for (let scale = 1, firstTile = 0; ; scale *= 2) {
    const [width, height] = [Math.ceil(picture.width / scale), Math.ceil(picture.height / scale)];
    const [columns, rows] = [Math.ceil(width / TILE_SIDE), Math.ceil(height / TILE_SIDE)];
    levels.push({ width, height, scale, columns, rows, firstTile });
    if (columns * rows === 1) return levels;
    firstTile += columns * rows;
  }
}

/** The number of the tile that is exactly this region at this size, if one is. */
export function tileFor(picture: PictureSize, region: Box, size: PictureSize): number | null {
  for (const { scale, columns, firstTile } of levelsOf(picture)) {
    const span = TILE_SIDE * scale;
    const matches = (start: number, side: keyof PictureSize): boolean =>
      start % span === 0 &&
      region[side] === Math.min(span, picture[side] - start) &&
      size[side] === Math.ceil(region[side] / scale);
    if (matches(region.left, 'width') && matches(region.top, 'height')) {
      return firstTile + (region.top / span) * columns + region.left / span;
    }
  }
  return null;
}

/** From the smallest level that has enough detail for the size. */
export function patchFor(picture: PictureSize, region: Box, size: PictureSize): Patch {
  // The slack is for a level's own size, which was rounded up.
  const hasDetail = (scale: number, side: keyof PictureSize): boolean =>
    region[side] / scale >= size[side] - Math.min(0.999, size[side] / 50);
  const level = levelsOf(picture).reduce((best, next) =>
    hasDetail(next.scale, 'width') && hasDetail(next.scale, 'height') ? next : best,
  );
  const along = (start: number, side: keyof PictureSize): [from: number, to: number] => {
    const end = start + region[side];
    const to = end === picture[side] ? level[side] : Math.round(end / level.scale);
    return [Math.min(to - 1, Math.round(start / level.scale)), to];
  };
  const [[left, right], [top, bottom]] = [along(region.left, 'width'), along(region.top, 'height')];
  const [column, row] = [Math.floor(left / TILE_SIDE), Math.floor(top / TILE_SIDE)];
  return {
    rowStarts: Array.from(
      { length: Math.ceil(bottom / TILE_SIDE) - row },
      (_, below) => level.firstTile + (row + below) * level.columns + column,
    ),
    columns: Math.ceil(right / TILE_SIDE) - column,
    box: {
      left: left % TILE_SIDE,
      top: top % TILE_SIDE,
      width: right - left,
      height: bottom - top,
    },
  };
}

/** The same part of a picture when the picture has another size. */
export function scaledBox(box: Box, from: PictureSize, to: PictureSize): Box {
  const scaled = (at: number, side: keyof PictureSize): number => (at * to[side]) / from[side];
  const [left, top] = [
    Math.floor(scaled(box.left, 'width')),
    Math.floor(scaled(box.top, 'height')),
  ];
  return {
    left,
    top,
    width: Math.ceil(scaled(box.left + box.width, 'width')) - left,
    height: Math.ceil(scaled(box.top + box.height, 'height')) - top,
  };
}
