import { canResize } from '../variants/formats.js';

/** A file as the markup needs it. `url` is ready to use: versioned, or signed if private. */
export interface Embeddable {
  url: string;
  name: string;
  contentType: string;
  title: string | null;
  alt: string | null;
  width: number | null;
  height: number | null;
  disposition: 'inline' | 'attachment' | null;
}

export interface MarkupOptions {
  /** The widths that this file can be resized to, ascending. Empty when it is too large. */
  widths: readonly number[];
  fragment?: string;
  /** Other encodings of a video or a sound. */
  sources?: readonly Embeddable[];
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

type Attributes = Record<string, string | number | boolean | null>;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const escape = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '&#39;');

function tag(name: string, attributes: Attributes): string {
  const written = Object.entries(attributes).map(([key, value]) => {
    if (value === null || value === false) return '';
    return value === true ? ` ${key}` : ` ${key}="${escape(String(value))}"`;
  });
  return `<${name}${written.join('')}>`;
}

const withQuery = (url: string, query: string): string =>
  `${url}${url.includes('?') ? '&' : '?'}${query}`;

/** Escapes that are already there stay as they are. */
function withFragment(url: string, fragment = ''): string {
  const text = fragment.replace(/^#/, '');
  const unsafe = /%(?![\dA-Fa-f]{2})|[^\w\-.~!$&'()*+,;=:@/?%]/gu;
  return text ? `${url}#${text.replace(unsafe, encodeURIComponent)}` : url;
}

function downloadLink(file: Embeddable): string {
  // The download attribute alone does nothing across origins.
  const link = tag('a', { href: withQuery(file.url, 'download'), download: file.name });
  return `${link}${escape(file.title ?? file.name)}</a>`;
}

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
  return tag('img', {
    src: withFragment(src, fragment),
    srcset,
    sizes: srcset && width && `(max-width: ${width}px) 100vw, ${width}px`,
    width,
    height: heightOf(file, fragment),
    alt: file.alt ?? file.title ?? '',
    loading: 'lazy',
    decoding: 'async',
  });
}

function player(kind: 'video' | 'audio', file: Embeddable, options: MarkupOptions): string {
  const sources = [file, ...(options.sources ?? [])].map(({ url, contentType }) =>
    tag('source', {
      src: withFragment(url, options.fragment),
      // Chromium skips a source of this type, though it plays most of them.
      type: contentType === 'video/quicktime' ? null : contentType,
    }),
  );
  const opening = tag(kind, {
    controls: true,
    playsinline: kind === 'video',
    preload: 'metadata',
    'aria-label': file.alt ?? file.title,
  });
  return `${[opening, ...sources, downloadLink(file)].join('\n  ')}\n</${kind}>`;
}

function pdf(file: Embeddable, fragment?: string): string {
  const opening = tag('object', {
    data: withFragment(file.url, fragment),
    type: 'application/pdf',
    width: '100%',
    height: 600,
    'aria-label': file.alt ?? file.title ?? file.name,
  });
  return `${opening}\n  ${downloadLink(file)}\n</object>`;
}

export function playerKind(contentType: string): 'video' | 'audio' | null {
  if (contentType.startsWith('video/')) return 'video';
  return contentType.startsWith('audio/') ? 'audio' : null;
}

export function markupFor(file: Embeddable, options: MarkupOptions): Markup {
  const srcset = srcsetOf(file, options.widths);
  if (srcset !== null || SHOWN_AS_IS.test(file.contentType)) {
    return { html: picture(file, srcset, options.fragment), srcset };
  }
  const kind = playerKind(file.contentType);
  if (kind) return { html: player(kind, file, options), srcset };
  // As an attachment, a PDF in an <object> would start a download each time the page loads.
  const showsAsPdf = file.contentType === 'application/pdf' && file.disposition !== 'attachment';
  return { html: showsAsPdf ? pdf(file, options.fragment) : downloadLink(file), srcset };
}
