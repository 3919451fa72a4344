import sharp, { type Metadata, type ResizeOptions, type Sharp } from 'sharp';
import { readFrom, type PictureSize } from '../files/content/picture-reading.js';
import { pictureType } from '../files/content/picture-type.js';
import { tiffCompression, tiffPageDirectories } from '../files/content/tiff.js';
import { errorMessage, isProblem, Problem } from '../platform/errors/problem.js';
import { isNearlyWhole, mended } from './damage.js';
import { checkLimits, type Input } from './decoders/input.js';
import { decoderFor, FORMATS, type Format } from './formats.js';
import { decodingMemory, encodingMemory, pyramidMemory, RENDERER_BYTES } from './memory-needs.js';
import { buildPyramid } from './pyramid/build.js';
import { cutView, joinTiles } from './pyramid/cut.js';
import { scaledBox } from './pyramid/layout.js';
import type { View } from './pyramid/view.js';
import type { Recipe } from './recipe.js';
import { noSuchPage, unreadable } from './refusals.js';

export interface Rendered {
  contentType: string;
  bytes: Buffer;
}

// One thread a picture keeps the output the same whatever the number of cores.
sharp.concurrency(1);
sharp.cache(false);
// Loaders are chosen by content, so a file named photo.jpg could reach any that is left open.
sharp.block({ operation: ['VipsForeignLoad'] });
sharp.unblock({
  operation: ['Jpeg', 'Png', 'Webp', 'Nsgif', 'Tiff', 'Heif', 'Svg'].map(
    (name) => `VipsForeignLoad${name}Buffer`,
  ),
});

/** The TIFF compressions that sharp lacks. Zstandard had another code at first. */
const LZMA_AND_ZSTD = [34925, 34926, 50000];

/** Early scanners wrote it into TIFFs. sharp's libtiff leaves it out, and ImageMagick's has it. */
const OLD_STYLE_JPEG = /tiff2vips: Old-style JPEG/;

const ENCODERS: Record<Format, (picture: Sharp, quality: number) => Sharp> = {
  // AVIF's scale runs higher than JPEG's: 50 looks like 75. More effort costs seconds.
  avif: (picture, quality) => picture.avif({ quality: Math.ceil(quality * 0.7), effort: 2 }),
  webp: (picture, quality) => picture.webp({ quality }),
  jpeg: (picture, quality) => picture.flatten({ background: 'white' }).jpeg({ quality }),
  png: (picture) => picture.png({ adaptiveFiltering: true }),
  gif: (picture) => picture.gif({ effort: 4 }),
};

/** Animated PNG and AVIF, of which sharp would read only the first frame. */
function hasUnreadableAnimation(source: Buffer, contentType: string): boolean {
  if (contentType === 'image/avif') return source.toString('latin1', 8, 12) === 'avis';
  if (contentType !== 'image/png') return false;
  for (let at = 8; at + 8 <= source.length; at += 12 + source.readUInt32BE(at)) {
    const chunk = source.toString('latin1', at + 4, at + 8);
    if (chunk === 'acTL' || chunk === 'IDAT') return chunk === 'acTL';
  }
  return false;
}

/** The box to fill. A small picture gets a smaller box of the same shape, and is never enlarged. */
function targetBox(recipe: Recipe, own: PictureSize): PictureSize {
  const width = recipe.width ?? own.width;
  const height = recipe.height ?? (width * own.height) / own.width;
  const ratios = [own.width / width, own.height / height];
  const scale = Math.min(1, recipe.fit === 'cover' ? Math.min(...ratios) : Math.max(...ratios));
  const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
  return { width: scaled(width), height: scaled(height) };
}

function chooseFormat(recipe: Recipe, facts: Metadata, frames: number, box: PictureSize): Format {
  const { width, height } = box;
  const roomy = recipe.formats.filter((format) => {
    const { maxSide, maxPixels } = FORMATS[format];
    return Math.max(width, height) <= maxSide && width * height <= maxPixels;
  });
  const faithful = roomy.find(
    (format) =>
      (FORMATS[format].transparency || !facts.hasAlpha) &&
      (FORMATS[format].animation || frames === 1),
  );
  const format = faithful ?? roomy[0];
  if (format) return format;
  throw new Problem(
    'picture_too_large',
    `${width} × ${height} pixels is too large for this format. Ask for a smaller width or for png.`,
  );
}

/** Reading the header decodes nothing. */
function factsOf({ source, options }: Input): Promise<Metadata> {
  return sharp(source, { ...options, limitInputPixels: false }).metadata();
}

async function convert(input: Input, recipe: Recipe): Promise<Rendered> {
  const { source, options, maxPixels } = input;
  const facts = await factsOf(input);
  // The pages of a TIFF are documents, not frames.
  const frames = facts.format === 'gif' || facts.format === 'webp' ? (facts.pages ?? 1) : 1;
  // sharp cannot turn an animation, and browsers do not.
  const autoOrient = frames === 1;
  const box = targetBox(recipe, input.fullSize ?? (autoOrient ? facts.autoOrient : facts));
  const format = chooseFormat(recipe, facts, frames, box);
  const animated = frames > 1 && FORMATS[format].animation;
  checkLimits(facts, animated ? frames : 1, maxPixels);
  input.announce(decodingMemory(facts) + encodingMemory(format, box, animated ? frames : 1));

  const resize: ResizeOptions = {
    ...box,
    fit: recipe.height === null ? 'fill' : recipe.fit,
    background: { r: 255, g: 255, b: 255, alpha: FORMATS[format].transparency ? 0 : 1 },
  };
  // sharp converts to sRGB and writes no metadata, so location data goes. A buffer has no base
  // URL, so an SVG can refer to no file, and its renderer has no network code.
  const picture = sharp(source, { ...options, autoOrient, animated }).resize(resize);
  const bytes = await ENCODERS[format](picture, recipe.quality).toBuffer();
  return { contentType: `image/${format}`, bytes };
}

async function pixelsOf(input: Input, recipe: Recipe): Promise<Rendered> {
  input.announce(decodingMemory(await factsOf(input)));
  const bytes = await sharp(input.source, { ...input.options, autoOrient: true })
    .resize(recipe.width, recipe.height, { fit: 'fill' })
    .flatten({ background: 'white' })
    .toColourspace('srgb')
    .raw({ depth: 'uchar' })
    .toBuffer();
  return { contentType: 'application/octet-stream', bytes };
}

/** The whole picture, upright, once it is known to be within the limits. */
async function openWhole(input: Input, outputBytes: number): Promise<Sharp> {
  const facts = await factsOf(input);
  checkLimits(facts, 1, input.maxPixels);
  input.announce(decodingMemory(facts) + outputBytes);
  return sharp(input.source, { ...input.options, autoOrient: true });
}

async function encodeView(picture: Sharp, view: View, quality: number): Promise<Rendered> {
  const bytes = await ENCODERS[view.format](cutView(picture, view), quality).toBuffer();
  return { contentType: `image/${view.format}`, bytes };
}

async function make(input: Input, recipe: Recipe): Promise<Rendered> {
  const { pyramid, view, quality } = recipe;
  if (pyramid) {
    const picture = await openWhole(input, pyramidMemory(pyramid));
    return { contentType: 'image/x-tiles', bytes: await buildPyramid(picture, pyramid, quality) };
  }
  if (view) {
    const picture = await openWhole(input, encodingMemory(view.format, view.size, 1));
    const decodedSize = (await factsOf(input)).autoOrient;
    const region = scaledBox(view.region, recipe.pictureSize ?? decodedSize, decodedSize);
    return encodeView(picture, { ...view, region }, quality);
  }
  return recipe.asPixels ? pixelsOf(input, recipe) : convert(input, recipe);
}

/** Old archives are full of pictures with harmless warnings, or without their last bytes. */
async function tolerantly(input: Input, recipe: Recipe): Promise<Rendered> {
  try {
    return await make(input, recipe);
  } catch (error) {
    if (isProblem(error)) throw error;
    if (!(await isNearlyWhole(input.source, input.options))) throw unreadable(errorMessage(error));
    return make({ ...input, options: { ...input.options, failOn: 'none' } }, recipe);
  }
}

/** For a TIFF. */
async function withKnownCompression(input: Input): Promise<Input> {
  const compression = readFrom(input.source, tiffCompression(input.options.page ?? 0));
  if (!LZMA_AND_ZSTD.includes(compression ?? 0)) return input;
  const { withDeflatedPage } = await import('./decoders/tiff-compressions.js');
  return orUnreadable(() => withDeflatedPage(input));
}

/** Picks the decoder by the content, and loads it only now. */
async function decoded(input: Input, contentType: string, recipe: Recipe): Promise<Input> {
  const decoder = decoderFor(contentType);
  if (decoder === 'pdfium') {
    const { drawPage } = await import('./decoders/pdf.js');
    return orUnreadable(() => drawPage(input, recipe));
  }
  if (recipe.page) {
    const pages =
      contentType === 'image/tiff' ? readFrom(input.source, tiffPageDirectories()) : [0];
    if (pages.length === 0) throw unreadable('its list of pages is damaged');
    const page = pages[recipe.page - 1];
    if (page === undefined) throw noSuchPage(recipe.page, pages.length);
    return withKnownCompression({ ...input, options: { ...input.options, page } });
  }
  if (contentType === 'image/tiff') return withKnownCompression(input);
  const whole = { ...input, source: await orUnreadable(() => mended(input.source, contentType)) };
  if (decoder !== 'magick') return whole;
  const { decodeWithMagick } = await import('./decoders/magick.js');
  return orUnreadable(() => decodeWithMagick(whole, contentType, recipe));
}

/** Blames the picture for what a library throws. */
async function orUnreadable<T>(work: () => T | Promise<T>, isFinal = true): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw isProblem(error) ? error : unreadable(errorMessage(error), isFinal);
  }
}

/** `onNeed` is told how much memory the process is about to hold. */
export async function render(
  source: Buffer,
  recipe: Recipe,
  maxPixels: number,
  onNeed?: Input['announce'],
): Promise<Rendered> {
  const { view, tileColumns, quality } = recipe;
  if (view && tileColumns) {
    return orUnreadable(() => encodeView(joinTiles(source, tileColumns), view, quality), false);
  }
  const contentType =
    pictureType(source.subarray(0, 1024 * 1024)) ??
    (recipe.decoder === 'pdfium' ? 'application/pdf' : null);
  // sharp would go further, and unpack gzip in search of an SVG.
  if (!contentType) throw unreadable('it does not start as any known picture does');
  const wouldFreeze = !recipe.mustConvert && hasUnreadableAnimation(source, contentType);
  if (wouldFreeze) return { contentType, bytes: source };

  // The decoders' own caps on memory refuse honest files, and the queue has a cap for them all.
  const options = { failOn: 'error', unlimited: true, limitInputPixels: maxPixels } as const;
  const announce: Input['announce'] = (bytes, extraSeconds) =>
    onNeed?.(RENDERER_BYTES + source.length + bytes, extraSeconds);
  const input = await decoded({ source, options, maxPixels, announce }, contentType, recipe);
  try {
    return await orUnreadable(() => tolerantly(input, recipe), false);
  } catch (error) {
    if (!isProblem(error) || !OLD_STYLE_JPEG.test(error.detail)) throw error;
    const { decodeWithMagick } = await import('./decoders/magick.js');
    const plain = await orUnreadable(() => decodeWithMagick(input, 'image/tiff', recipe));
    return orUnreadable(() => tolerantly(plain, recipe), false);
  }
}
