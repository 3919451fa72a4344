import { canResize } from '../variants/formats.js';
import { firstPageTag } from './posters.js';
import {
  downloadLink,
  FITS_PAGE,
  tag,
  withChildren,
  withFragment,
  withQuery,
  type Embeddable,
} from './tags.js';

export interface MarkupOptions {
  /** The widths that this file can be resized to, ascending. Empty when it is too large. */
  widths: readonly number[];
  fragment?: string;
}

export interface Markup {
  html: string;
  srcset: string | null;
}

const SHOWN_AS_IS = /^image\/(jpeg|a?png|gif|webp|avif|svg\+xml|bmp|x-icon|vnd\.microsoft\.icon)$/;
/**
 * Types that get no `srcset`: SVG scales by itself, and a long animation could exceed the limits.
 */
const WITHOUT_SRCSET = new Set(['image/svg+xml', 'image/gif', 'image/apng']);
/** `srcset` leaves out widths below this share of the widest, since those are thumbnails. */
const SMALLEST_SHARE = 1 / 16;
const FALLBACK_WIDTH = 1920;

/** Each descriptor is the true width of its variant, which is never above the picture's own. */
function srcsetOf(file: Embeddable, widths: readonly number[]): string | null {
  const { contentType, width, url } = file;
  if (!canResize(contentType) || WITHOUT_SRCSET.has(contentType)) return null;
  if (width === null || widths.length === 0) return null;
  const widest = Math.min(width, Math.max(...widths));
  const steps = widths.filter((step) => step < widest && step >= widest * SMALLEST_SHARE);
  const candidate = (step: number): string =>
    `${withQuery(url, `width=${step}&format=auto`)} ${step}w`;
  return [...steps, widest].map(candidate).join(', ');
}

/** A fragment can select a view of an SVG, which has its own aspect ratio. */
function heightOf({ width, height, contentType }: Embeddable, fragment = ''): number | null {
  const box =
    /viewBox\(([^)]*)\)/
      .exec(fragment)?.[1]
      ?.trim()
      .split(/[\s,]+/) ?? [];
  const viewHeight = Math.round(((width ?? 0) * Number(box[3])) / Number(box[2]));
  const isView = contentType === 'image/svg+xml' && viewHeight > 0 && Number.isFinite(viewHeight);
  return isView ? viewHeight : height;
}

function picture(file: Embeddable, srcset: string | null, fragment?: string): string {
  const { url, width, contentType } = file;
  const src = SHOWN_AS_IS.test(contentType) ? url : withQuery(url, `width=${FALLBACK_WIDTH}`);
  const height = heightOf(file, fragment);
  // Browsers take the shape of the whole drawing, even when they show one view of it.
  const shape = height !== file.height && width && height ? `;aspect-ratio:${width}/${height}` : '';
  return tag('img', {
    src: withFragment(src, fragment),
    srcset,
    sizes: srcset && width && `(max-width: ${width}px) 100vw, ${width}px`,
    width,
    height,
    alt: file.alt ?? file.title ?? '',
    loading: 'lazy',
    decoding: 'async',
    style: FITS_PAGE + shape,
  });
}

function pdf(file: Embeddable, fragment?: string): string {
  const opening = tag('object', {
    data: withFragment(file.url, fragment),
    type: 'application/pdf',
    width: '100%',
    height: 600,
    'aria-label': file.alt ?? file.title ?? file.name,
  });
  return withChildren(opening, [firstPageTag(file) ?? [], downloadLink(file)].flat());
}

/** For anything but a video or a sound. */
export function markupFor(file: Embeddable, options: MarkupOptions): Markup {
  const srcset = srcsetOf(file, options.widths);
  if (srcset !== null || SHOWN_AS_IS.test(file.contentType)) {
    return { html: picture(file, srcset, options.fragment), srcset };
  }
  // As an attachment, a PDF in an <object> would start a download each time the page loads.
  const showsAsPdf = file.contentType === 'application/pdf' && file.disposition !== 'attachment';
  return { html: showsAsPdf ? pdf(file, options.fragment) : downloadLink(file), srcset };
}
