import type { FileRow } from '../files/file.entity.js';

/** `url` is ready to use: versioned, or signed if private. */
export type Embeddable = FileRow & { url: string };

/**
 * No wider than its place. The height then follows the shape of what was loaded, which is not that
 * of the attributes once the bytes have been replaced.
 */
export const FITS_PAGE = 'max-width:100%;height:auto';

type Attributes = Record<string, string | number | boolean | null>;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const escape = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '&#39;');

export function tag(name: string, attributes: Attributes): string {
  const written = Object.entries(attributes).map(([key, value]) => {
    if (value === null || value === false) return '';
    return value === true ? ` ${key}` : ` ${key}="${escape(String(value))}"`;
  });
  return `<${name}${written.join('')}>`;
}

export const withQuery = (url: string, query: string): string =>
  `${url}${url.includes('?') ? '&' : '?'}${query}`;

/** Escapes that are already there stay as they are. */
export function withFragment(url: string, fragment = ''): string {
  const text = fragment.replace(/^#/, '');
  const unsafe = /%(?![\dA-Fa-f]{2})|[^\w\-.~!$&'()*+,;=:@/?%]/gu;
  return text ? `${url}#${text.replace(unsafe, encodeURIComponent)}` : url;
}

export function downloadLink(file: Embeddable): string {
  const text = file.title ?? file.name;
  const link = tag('a', {
    // The download attribute alone does nothing across origins.
    href: withQuery(file.url, 'download'),
    download: file.name,
    style: /\S{30}/.test(text) && 'overflow-wrap:anywhere',
  });
  return `${link}${escape(text)}</a>`;
}

export const withChildren = (opening: string, children: string[]): string =>
  `${[opening, ...children].join('\n  ')}\n</${/\w+/.exec(opening)?.[0] ?? ''}>`;
