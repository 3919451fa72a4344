import type { SharpOptions } from 'sharp';
import type { PictureSize } from '../../files/content/picture-size.js';
import { tooLarge } from '../refusals.js';

/** A file to decode, and how. A decoder turns one that sharp cannot read into one that it can. */
export interface Input {
  source: Buffer;
  options: SharpOptions;
  maxPixels: number;
  /** The picture's own size, when `source` is a smaller copy. */
  fullSize?: PictureSize;
  /** Told the memory that the pixels will take, and any further time, before they are decoded. */
  announce: (bytes: number, extraSeconds?: number) => void;
}

const MAX_FRAMES = 1000;

export function checkLimits(
  { width, height }: PictureSize,
  frames: number,
  maxPixels: number,
): void {
  if (frames > MAX_FRAMES) {
    throw tooLarge(`The picture has ${frames} frames, and the limit is ${MAX_FRAMES}.`);
  }
  if (width * height * frames > maxPixels) {
    const extent = `${width} × ${height} pixels${frames > 1 ? ` in each of ${frames} frames` : ''}`;
    throw tooLarge(`The picture has ${extent}, and STOWAGE_IMAGE_MAX_PIXELS is ${maxPixels}.`);
  }
}
