import type { FeedRole } from '../structure.js';
import type { Element } from '../xml/element.js';

/** Attributes that hold the address of a file, by the local name of their element. */
const ATTRIBUTES = new Map([
  ['image', ['href', 'url']],
  ['thumbnail', ['url']],
  ['poster', ['url']],
  ['transcript', ['url', 'href']],
  ['subTitle', ['href']],
  ['chapters', ['url']],
  ['chapter', ['image']],
  ['person', ['img']],
  ['trailer', ['url']],
  ['content', ['src']],
]);
const LINK_RELATIONS = /^(https?:\/\/podlove\.org\/simple-chapters|transcript|chapters|image)$/;
const STREAM_TYPE = /mpegurl|dash\+xml/i;
const STREAM_ADDRESS = /^[^?#]*\.(m3u8|mpd)([?#]|$)|^https?:\/\/[^/]*\.onion([:/]|$)/i;

/** The addresses of artwork, transcripts, chapters and other versions in an element's attributes. */
export function companionsOf(element: Element, parent: string | undefined): string[] {
  const values = (...names: string[]): string[] =>
    names.flatMap((name) => element.attribute(name) ?? []);
  const { name } = element;
  if (name === 'source') return parent === 'alternateEnclosure' ? values('uri', 'url') : [];
  if (name === 'link') return LINK_RELATIONS.test(values('rel').join()) ? values('href') : [];
  if (name === 'images') return values('srcset').flatMap(addressesInSrcset);
  // Atom's content may also be a page elsewhere.
  if (name === 'content' && /html/i.test(values('type').join())) return [];
  return values(...(ATTRIBUTES.get(name) ?? []));
}

/** What the file is for that an element points to. */
export function roleOf(element: Element): FeedRole {
  const name = element.name === 'link' ? (element.attribute('rel') ?? '') : element.name;
  if (name === 'source') return 'alternate';
  if (name === 'transcript' || name === 'subTitle') return 'transcript';
  if (name.endsWith('chapters')) return 'chapters';
  if (name === 'trailer') return 'trailer';
  // The pictures of chapters and people are not the episode's own.
  return ['chapter', 'person', 'content'].includes(name) ? 'other' : 'image';
}

/** Whether an element's own text is the address of a picture. */
export function holdsCompanion(name: string, parent: string | undefined): boolean {
  if (name === 'url') return parent === 'image';
  return name === 'logo' || name === 'icon' || name === 'image';
}

/** A playlist is of no use without its segments, and only Tor reaches an onion address. */
export function isStream(address: string, type = ''): boolean {
  return STREAM_TYPE.test(type) || STREAM_ADDRESS.test(address);
}

function addressesInSrcset(srcset: string): string[] {
  return srcset
    .split(/\s+/)
    .map((word) => word.replace(/^[\d.]+[wx](,|$)|^,|,$/g, ''))
    .filter((word) => word !== '');
}
