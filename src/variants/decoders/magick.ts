// ImageMagick as WebAssembly, which has no access to files or the network.
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import {
  ColorSpace,
  CompressionMethod,
  ConfigurationFiles,
  ImageMagick,
  initializeImageMagick,
  MagickFormat,
  MagickGeometry,
  MagickImageInfo,
  MagickReadSettings,
  Orientation,
  type IMagickImage,
} from '@imagemagick/magick-wasm';
import { CODESTREAM_SIGNATURE } from '../../files/content/jpeg2000.js';
import { pictureSize, type PictureSize } from '../../files/content/picture-size.js';
import type { Recipe } from '../recipe.js';
import { MiB } from '../render-limits.js';
import { checkLimits, type Input } from './input.js';
import './watchdog.js';

const LIBRARY_BYTES = 64 * MiB;
/** For JPEG 2000 and HEIC: about three times what a lossless scan takes on an idle core. */
const SECONDS_PER_PIXEL = 2 / 1e6;
const ANY_SIDE = 2 ** 30;
const LUMA_AND_CHROMA: ColorSpace[] = [ColorSpace.Rec601YCbCr, ColorSpace.YCbCr, ColorSpace.YUV];

/** The format is always named, so that the content cannot choose among a hundred other readers. */
const READERS: Record<string, { format: MagickFormat; bytesPerPixel: number }> = {
  'image/jp2': { format: MagickFormat.Jp2, bytesPerPixel: 22 },
  'image/j2c': { format: MagickFormat.J2k, bytesPerPixel: 22 },
  'image/heic': { format: MagickFormat.Heic, bytesPerPixel: 16 },
  'image/bmp': { format: MagickFormat.Bmp, bytesPerPixel: 12 },
  'image/tiff': { format: MagickFormat.Tiff, bytesPerPixel: 16 },
  'image/x-icon': { format: MagickFormat.Ico, bytesPerPixel: 12 },
};

/** An icon or a bitmap can hold a PNG or a JPEG. */
ConfigurationFiles.default.policy.data = `<policymap>
  <policy domain="delegate" rights="none" pattern="*"/>
  <policy domain="coder" rights="none" pattern="*"/>
  <policy domain="coder" rights="read" pattern="{JP2,J2K,HEIC,BMP,ICO,PNG,JPEG}"/>
  <policy domain="coder" rights="read|write" pattern="TIFF"/>
</policymap>`;
const program = createRequire(import.meta.url).resolve('@imagemagick/magick-wasm/magick.wasm');
await initializeImageMagick(await readFile(program), ConfigurationFiles.default);

const settingsFor = (format: MagickFormat, frameIndex = 0): MagickReadSettings =>
  new MagickReadSettings({ format, frameIndex, frameCount: 1 });

/** An icon that lists only its best picture: the widest, and of those the one with most colours. */
function bestOfIcon(icon: Buffer): Buffer {
  const entries = Array.from({ length: icon.readUInt16LE(4) }, (_, index) =>
    icon.subarray(6 + 16 * index, 22 + 16 * index),
  );
  const rank = (entry: Buffer): number =>
    (entry.readUInt8(0) || 256) * 2 ** 16 + entry.readUInt16LE(6);
  const single = Buffer.from(icon);
  single.writeUInt16LE(1, 4);
  entries.reduce((best, entry) => (rank(entry) > rank(best) ? entry : best)).copy(single, 6);
  return single;
}

/** A plain TIFF, which carries the colour profile on to sharp. */
function asTiff(picture: IMagickImage): Buffer {
  // The HEIC reader has turned it already, and its EXIF would have it turned again.
  if (picture.format !== MagickFormat.Tiff) picture.orientation = Orientation.TopLeft;
  picture.depth = 8;
  if (LUMA_AND_CHROMA.includes(picture.colorSpace)) picture.colorSpace = ColorSpace.sRGB;
  if (picture.hasAlpha && picture.isOpaque) picture.hasAlpha = false;
  picture.settings.compression = CompressionMethod.NoCompression;
  return picture.write(MagickFormat.Tiff, (bytes) => Buffer.from(bytes));
}

/** JPEG 2000 holds its picture at every half size too, and each takes a quarter of the work. */
function halvingsFor(source: Buffer, size: PictureSize, { width, height }: Recipe): number {
  // Averaging a palette's indexes, or a scan in black and white, gives nonsense.
  const codestream = source.indexOf(CODESTREAM_SIGNATURE, 0, 'latin1');
  const bits = 1 + ((source[codestream + 42] ?? 0) & 0x7f);
  if (bits < 8 || source.subarray(0, codestream).includes('pclr')) return 0;
  const scale = Math.max((width ?? size.width) / size.width, (height ?? 0) / size.height);
  return Math.max(0, Math.floor(-Math.log2(scale)));
}

export function decodeWithMagick(input: Input, contentType: string, recipe: Recipe): Input {
  const reader = READERS[contentType];
  if (!reader) throw new Error(`there is no reader for ${contentType}`);
  const { format, bytesPerPixel } = reader;
  const isJpeg2000 = format === MagickFormat.Jp2 || format === MagickFormat.J2k;
  const isSlow = isJpeg2000 || format === MagickFormat.Heic;
  const source = format === MagickFormat.Ico ? bestOfIcon(input.source) : input.source;
  const { page = 0, ...options } = input.options;
  const size =
    (page === 0 ? pictureSize(source) : null) ??
    MagickImageInfo.create(source, settingsFor(format, page));
  checkLimits(size, 1, input.maxPixels);

  function decode(halvings: number): Input {
    const settings = settingsFor(format, page);
    const halved = (side: number): number => Math.ceil(side / 2 ** halvings);
    const [width, height] = [halved(size.width), halved(size.height)];
    if (isJpeg2000) {
      settings.setDefine(MagickFormat.Jp2, 'reduce-factor', String(halvings));
      // Left to itself, ImageMagick halves the area too and gives only a corner.
      settings.extractArea = new MagickGeometry(0, 0, ANY_SIDE, ANY_SIDE);
    }
    // WebAssembly never gives memory back, so this adds to what sharp needs afterwards.
    const held = LIBRARY_BYTES + 2 * source.length + width * height * bytesPerPixel;
    input.announce(held, isSlow ? Math.round(width * height * SECONDS_PER_PIXEL) : 0);
    return ImageMagick.read(source, settings, (picture) => {
      const isWhole = picture.width === width && picture.height === height;
      if (halvings > 0 && !isWhole) throw new Error('its smaller copy is not whole');
      const announce = (bytes: number): void => input.announce(held + bytes);
      const fullSize = halvings > 0 ? size : undefined;
      return { ...input, source: asTiff(picture), options, fullSize, announce };
    });
  }

  for (
    let halvings = isJpeg2000 ? halvingsFor(source, size, recipe) : 0;
    halvings > 0;
    halvings -= 1
  ) {
    try {
      return decode(halvings);
    } catch {
      // The file has fewer sizes than that.
    }
  }
  return decode(0);
}
