import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { PictureSize } from '../files/content/picture-reading.js';
import { candidateFormats, decoderFor, type Decoder, type Format } from './formats.js';
import type { View } from './pyramid/view.js';
import { roundUp, type VariantOptions } from './variant-options.js';

const DEFAULT_QUALITY = 75;

/** Raise this with any change to render.ts that alters its output, or strong ETags would lie. */
const RENDERING_VERSION = 1;
/** Raise this when a file that was unreadable may now be read, since refusals are kept on disk. */
const DECODING_VERSION = 1;

/** Everything but the source that decides a variant's bytes. */
export interface Recipe {
  width: number | null;
  height: number | null;
  fit: 'cover' | 'contain' | 'inside';
  quality: number;
  formats: Format[];
  /** False when only a smaller copy is wanted, so that the original would do. */
  mustConvert: boolean;
  /** Counted from 1. It is left out for the first, which then has one key. */
  page?: number;
  decoder?: Decoder;
  /** Gives bare RGB pixels, squeezed to exactly the width and height, for comparing pictures. */
  asPixels?: true;
  /** Gives a pack of all the tiles for deep zoom, for a picture of this size. */
  pyramid?: PictureSize;
  /** Gives a region, in place of the whole picture. */
  view?: View;
  /** With `view`: the size that its region is counted in. A decoder may give a drawing another. */
  pictureSize?: PictureSize;
  /** With `view`: the source is a pack of tiles, in rows of this many. */
  tileColumns?: number;
}

/** `null` when the original is the best answer: a drawing already fits every width. */
export function recipeFor(
  contentType: string,
  options: VariantOptions,
  qualities: readonly number[],
  accept?: string,
): Recipe | null {
  const { width = null, height = null, fit = 'cover', format } = options;
  const mustConvert = height !== null || (format !== undefined && format !== 'auto');
  if (contentType === 'image/svg+xml' && !mustConvert && (options.page ?? 1) === 1) return null;
  const quality = options.quality ?? roundUp(DEFAULT_QUALITY, qualities);
  const formats = candidateFormats(contentType, format, accept);
  const page = options.page === 1 ? undefined : options.page;
  return {
    width,
    height,
    fit,
    quality,
    formats,
    mustConvert,
    page,
    decoder: decoderFor(contentType),
  };
}

const LIBRARIES: Partial<Record<Decoder, string>> = {
  magick: '@imagemagick/magick-wasm',
  pdfium: '@hyzyla/pdfium',
};

const versions: Record<string, string> = {};

/** Read from its manifest, since loading a library is slow and none exports that file. */
function versionOf(library: string): string {
  if (versions[library]) return versions[library];
  const manifest = join(createRequire(import.meta.url).resolve(library), '../../package.json');
  const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };
  return (versions[library] = version);
}

function keyOf(contentKey: string, subject: object, decoder?: Decoder): string {
  const identity = [RENDERING_VERSION, versionOf('sharp'), process.arch, contentKey, subject];
  const library = decoder && LIBRARIES[decoder];
  if (library) identity.push(versionOf(library));
  return createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 40);
}

/** Names a variant's bytes without making them: the cache key and the ETag. */
export function variantKey(contentKey: string, recipe: Recipe): string {
  return keyOf(contentKey, recipe, recipe.decoder);
}

/** Names what a recipe decodes. A corrected type, or another version of a decoder, gets a new try. */
export function pictureKey(contentKey: string, { page, decoder }: Recipe): string {
  return keyOf(contentKey, { page, decoder, decoding: DECODING_VERSION }, decoder);
}
