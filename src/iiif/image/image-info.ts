import type { PictureSize } from '../../files/content/picture-reading.js';
import { levelsOf, TILE_SIDE } from '../../variants/pyramid/layout.js';
import { QUALITIES } from './image-request.js';

export const IMAGE_CONTEXT = 'http://iiif.io/api/image/3/context.json';
export const IMAGE_PROFILE = 'http://iiif.io/api/image/3/level2.json';

/** How both `info.json` and a manifest name an image service. */
export const imageService = (id: string): object => ({
  id,
  type: 'ImageService3',
  profile: 'level2',
});

/** The `info.json` of the service at the URL `id`. */
export function imageInfo(id: string, picture: PictureSize, maxSide: number): object {
  const levels = levelsOf(picture);
  return {
    '@context': IMAGE_CONTEXT,
    ...imageService(id),
    protocol: 'http://iiif.io/api/image',
    width: picture.width,
    height: picture.height,
    maxWidth: maxSide,
    maxHeight: maxSide,
    sizes: levels
      .filter(({ width, height }) => Math.max(width, height) <= maxSide)
      .map(({ width, height }) => ({ width, height }))
      .reverse(),
    tiles: [
      { width: TILE_SIDE, height: TILE_SIDE, scaleFactors: levels.map(({ scale }) => scale) },
    ],
    extraFormats: ['webp'],
    extraQualities: QUALITIES,
    extraFeatures: ['canonicalLinkHeader', 'mirroring', 'profileLinkHeader', 'sizeUpscaling'],
  };
}
