import type { StartTag } from './markup-reader.js';

/** What feeds mean by a prefix that they forgot to declare. */
const USUAL_URIS = new Map([
  ['atom', 'http://www.w3.org/2005/Atom'],
  ['content', 'http://purl.org/rss/1.0/modules/content/'],
  ['dc', 'http://purl.org/dc/elements/1.1/'],
  ['googleplay', 'http://www.google.com/schemas/play-podcasts/1.0'],
  ['itunes', 'http://www.itunes.com/dtds/podcast-1.0.dtd'],
  ['media', 'http://search.yahoo.com/mrss/'],
  ['podcast', 'https://podcastindex.org/namespace/1.0'],
  ['psc', 'http://podlove.org/simple-chapters'],
]);

/** The namespaces of an open element. The default one has the prefix `''`. */
export interface Scope {
  declared: Map<string, string>;
  outer: Scope | undefined;
}

const attributeFor = (prefix: string): string => (prefix === '' ? 'xmlns' : `xmlns:${prefix}`);

const isDeclaration = (name: string): boolean => name === 'xmlns' || name.startsWith('xmlns:');

export const prefixOf = (name: string): string => name.slice(0, Math.max(0, name.indexOf(':')));

export function uriOf(prefix: string, innermost: Scope | undefined): string | undefined {
  for (let scope = innermost; scope; scope = scope.outer) {
    const uri = scope.declared.get(prefix);
    if (uri !== undefined) return uri;
  }
  return prefix === '' ? '' : undefined;
}

/** Namespaces in XML 1.0 allows one colon, with a name on each side. */
const qualified = (name: string): string =>
  /^[^:]+(:[\p{L}_][^:]*)?$/u.test(name) ? name : name.replaceAll(':', '_');

/** Takes note of a tag's declarations, and mends the names that no parser would accept. */
export function enterScope(tag: StartTag, outer: Scope | undefined): Scope | undefined {
  const declared = new Map<string, string>();
  const attributes = new Map<string, string>();
  for (const [written, value] of tag.attributes) {
    const name = qualified(written);
    if (isDeclaration(name)) {
      const prefix = name.slice('xmlns:'.length);
      if (prefix === 'xml' || prefix === 'xmlns' || (prefix !== '' && value === '')) continue;
      declared.set(prefix, value);
    }
    attributes.set(name, value);
  }
  Object.assign(tag, { name: qualified(tag.name), attributes });
  return declared.size > 0 ? { declared, outer } : outer;
}

/**
 * Declares each prefix of a tag that would mean something else where it is written, or nothing.
 * `read` is the tag's scope in its page, and `outer` the scope of its parent in the copy.
 */
export function declareMissing(
  tag: StartTag,
  read: Scope | undefined,
  outer: Scope | undefined,
): Scope | undefined {
  const names = [...tag.attributes.keys()];
  const declared = new Map<string, string>();
  for (const name of names.filter(isDeclaration)) {
    declared.set(name.slice('xmlns:'.length), tag.attributes.get(name) ?? '');
  }
  const scope = { declared, outer };
  const prefixed = names.filter((name) => name.includes(':') && !isDeclaration(name));
  for (const prefix of [tag.name, ...prefixed].map(prefixOf)) {
    if (prefix === 'xml') continue;
    const written = uriOf(prefix, scope);
    const meant =
      uriOf(prefix, read) ??
      written ??
      USUAL_URIS.get(prefix) ??
      `urn:undeclared:${encodeURIComponent(prefix)}`;
    if (meant === written) continue;
    declared.set(prefix, meant);
    tag.attributes.set(attributeFor(prefix), meant);
  }
  return declared.size > 0 ? scope : outer;
}
