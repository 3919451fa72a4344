// PDFium as WebAssembly, which has no access to files or the network and runs no scripts.
import { PDFiumLibrary } from '@hyzyla/pdfium';
import sharp from 'sharp';
import type { PictureSize } from '../../files/content/picture-size.js';
import type { Recipe } from '../recipe.js';
import { noSuchPage, unreadable } from '../refusals.js';
import { checkLimits, type Input } from './input.js';
import './watchdog.js';

/** 144 pixels an inch, for a page that is asked for without a width. */
const PIXELS_PER_POINT = 2;
const LONGEST_DEFAULT_SIDE = 3840;
/** The bitmap, its copy outside WebAssembly, and that without alpha. */
const BYTES_PER_PIXEL = 11;

const library = await PDFiumLibrary.init();

/** A page has no pixels of its own, so it is drawn as large as is asked for. */
function drawnSize({ width, height, fit }: Recipe, page: PictureSize): PictureSize {
  const scales = [width && width / page.width, height && height / page.height].filter(
    (scale) => scale !== null,
  );
  const scale =
    scales.length === 0
      ? Math.min(PIXELS_PER_POINT, LONGEST_DEFAULT_SIDE / Math.max(page.width, page.height))
      : (fit === 'cover' ? Math.max : Math.min)(...scales);
  const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
  return { width: scaled(page.width), height: scaled(page.height) };
}

export async function drawPage(input: Input, recipe: Recipe): Promise<Input> {
  const document = await library.loadDocument(input.source).catch((error: unknown) => {
    throw /password/i.test(String(error)) ? unreadable('the PDF needs a password') : error;
  });
  try {
    const { page: number = 1 } = recipe;
    if (number > document.getPageCount()) throw noSuchPage(number, document.getPageCount());
    const page = document.getPage(number - 1);
    const { originalWidth: width, originalHeight: height } = page.getOriginalSize();
    if (!(width > 0 && height > 0)) throw unreadable(`page ${number} of the PDF is damaged`);

    const size = drawnSize(recipe, { width, height });
    checkLimits(size, 1, input.maxPixels);
    const held = input.source.length + size.width * size.height * BYTES_PER_PIXEL;
    input.announce(held);
    const { data } = await page.render({ ...size, scale: 1, renderFormFields: true });
    const opaque = sharp(data, { raw: { ...size, channels: 4 }, limitInputPixels: false });
    return {
      ...input,
      source: await opaque.removeAlpha().raw().toBuffer(),
      options: { ...input.options, raw: { ...size, channels: 3 } },
      announce: (bytes) => input.announce(held + bytes),
    };
  } finally {
    document.destroy();
  }
}
