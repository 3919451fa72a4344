// The path of an image request, as section 4 of the IIIF Image API 3.0 defines it.
import type { PictureSize } from '../../files/content/picture-reading.js';
import { Problem } from '../../platform/errors/problem.js';
import type { Box } from '../../variants/pyramid/layout.js';
import type { View } from '../../variants/pyramid/view.js';

export const FORMATS = { jpg: 'jpeg', png: 'png', webp: 'webp' } as const;
export const QUALITIES = ['color', 'gray', 'bitonal'] as const;

const WHOLE = /^\d{1,15}$/;
const DECIMAL = /^(?:\d{1,15}(?:\.\d{1,30})?|\.\d{1,30})$/;

const invalid = (detail: string): Problem => new Problem('invalid_variant', detail);

/** `null` unless the text is exactly `count` numbers with commas between them. */
function numbers(text: string, count: number, pattern: RegExp): number[] | null {
  const items = text.split(',');
  return items.length === count && items.every((item) => pattern.test(item))
    ? items.map(Number)
    : null;
}

function parseRegion(text: string, { width, height }: PictureSize): Box {
  if (text === 'full') return { left: 0, top: 0, width, height };
  if (text === 'square') {
    const side = Math.min(width, height);
    const [left, top] = [Math.floor((width - side) / 2), Math.floor((height - side) / 2)];
    return { left, top, width: side, height: side };
  }
  const values = text.startsWith('pct:')
    ? numbers(text.slice(4), 4, DECIMAL)?.map((share, at) =>
        Math.round((share * (at % 2 === 0 ? width : height)) / 100),
      )
    : numbers(text, 4, WHOLE);
  if (!values) throw invalid('Give the region as full, square, x,y,w,h or pct:x,y,w,h.');
  const [left = 0, top = 0, across = 0, down = 0] = values;
  const box = {
    left,
    top,
    width: Math.min(across, width - left),
    height: Math.min(down, height - top),
  };
  if (box.width > 0 && box.height > 0) return box;
  throw invalid(`The region holds no pixel of the picture, which has ${width} × ${height}.`);
}

/** The largest size of the same shape that fits a box. */
export function fitted(shape: PictureSize, width: number, height: number): PictureSize {
  const scale = Math.min(width / shape.width, height / shape.height);
  const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
  return { width: scaled(shape.width), height: scaled(shape.height) };
}

/** What the size `max` gives. */
export const largestSize = (region: PictureSize, maxSide: number): PictureSize =>
  fitted(region, Math.min(region.width, maxSide), Math.min(region.height, maxSide));

function askedSize(text: string, region: PictureSize, maxSide: number): PictureSize | null {
  if (text === 'max') return largestSize(region, maxSide);
  if (text === '^max') return fitted(region, maxSide, maxSide);
  const [, percent] = /^\^?pct:(.*)$/.exec(text) ?? [];
  if (percent !== undefined) {
    if (!DECIMAL.test(percent) || (Number(percent) > 100 && !text.startsWith('^'))) return null;
    const scaled = (side: number): number => Math.round((side * Number(percent)) / 100);
    return { width: scaled(region.width), height: scaled(region.height) };
  }
  const [, confined, across, down] = /^\^?(!?)(\d{1,15})?,(\d{1,15})?$/.exec(text) ?? [];
  const [width, height] = [Number(across ?? Infinity), Number(down ?? Infinity)];
  const hasBoth = across !== undefined && down !== undefined;
  if ((across ?? down) === undefined || (confined && !hasBoth)) return null;
  if (width === 0 || height === 0 || (hasBoth && !confined)) return { width, height };
  return confined
    ? fitted(region, Math.min(width, maxSide), Math.min(height, maxSide))
    : fitted(region, width, height);
}

function parseSize(text: string, region: PictureSize, maxSide: number): PictureSize {
  const size = askedSize(text, region, maxSide);
  if (!size) {
    throw invalid(
      'Give the size as "max", "w,", ",h", "w,h", "!w,h" or "pct:n". To enlarge, put ^ in front.',
    );
  }
  const { width, height } = size;
  if (width < 1 || height < 1) throw invalid('The size is less than one pixel.');
  if (Math.max(width, height) > maxSide) {
    throw invalid(
      `The size is ${width} × ${height}, and STOWAGE_IIIF_MAX_SIDE is ${maxSide}. Ask for max, or for a smaller region.`,
    );
  }
  if (text.startsWith('^') || (width <= region.width && height <= region.height)) return size;
  throw invalid(
    `The size is larger than the region's ${region.width} × ${region.height}. To enlarge, put ^ in front of it.`,
  );
}

function parseRotation(text: string): Pick<View, 'mirror' | 'rotation'> {
  const mirror = text.startsWith('!');
  const [degrees = NaN] = numbers(text.slice(Number(mirror)), 1, DECIMAL) ?? [];
  if (degrees % 90 === 0 && degrees <= 360) return { mirror, rotation: degrees % 360 };
  throw invalid('Give the rotation as 0, 90, 180 or 270. To mirror first, put ! in front.');
}

function parseFileName(text: string): Pick<View, 'colours' | 'format'> {
  const [, quality, extension] = /^([^.]*)\.(.*)$/s.exec(text) ?? [];
  const colours = quality === 'default' ? 'color' : QUALITIES.find((name) => name === quality);
  const format = Object.entries(FORMATS).find(([name]) => name === extension)?.[1];
  if (colours && format) return { colours, format };
  throw invalid('End the path with default, color, gray or bitonal, and then .jpg, .png or .webp.');
}

/** Takes the four decoded segments that follow the identifier. Fails with `invalid_variant`. */
export function parseImageRequest(
  [regionText = '', sizeText = '', rotationText = '', fileName = '']: string[],
  picture: PictureSize,
  maxSide: number,
): View {
  const region = parseRegion(regionText, picture);
  const size = parseSize(sizeText, region, maxSide);
  return { region, size, ...parseRotation(rotationText), ...parseFileName(fileName) };
}

/** The one spelling that section 4.8 prefers for a view. */
export function canonicalPath(view: View, picture: PictureSize, maxSide: number): string {
  const { region, size } = view;
  const isSame = (a: PictureSize, b: PictureSize): boolean =>
    a.width === b.width && a.height === b.height;
  const isEnlarged = size.width > region.width || size.height > region.height;
  return [
    isSame(region, picture)
      ? 'full'
      : [region.left, region.top, region.width, region.height].join(),
    isSame(size, largestSize(region, maxSide))
      ? 'max'
      : `${isEnlarged ? '%5E' : ''}${size.width},${size.height}`,
    `${view.mirror ? '!' : ''}${view.rotation}`,
    `${view.colours === 'color' ? 'default' : view.colours}.${view.format.replace('jpeg', 'jpg')}`,
  ].join('/');
}
