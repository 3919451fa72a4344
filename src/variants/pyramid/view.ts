import type { PictureSize } from '../../files/content/picture-reading.js';
import type { Box } from './layout.js';

/** A region of a picture, scaled to a size, then mirrored, turned and coloured, in that order. */
export interface View {
  region: Box;
  size: PictureSize;
  mirror: boolean;
  /** Clockwise, in degrees: 0, 90, 180 or 270. */
  rotation: number;
  colours: 'color' | 'gray' | 'bitonal';
  format: 'jpeg' | 'png' | 'webp';
}
