import { percentDecode } from '../../http/percent-decode.js';
import { indexKey } from '../../platform/database/keys.js';
import type { ManifestEntry } from '../manifest.js';

// A source key is how a later run finds a file again. They are stored, so their form must not change.

export { placeOfKey, rootKey } from '../../files/root-key.js';

export const urlKey = (url: URL): string => indexKey(` ${url.origin}${url.pathname}${url.search}`);

/** Only what would otherwise change the meaning. Parsing the URL encodes the rest. */
export const encodeForUrl = (path: string): string =>
  path.replace(/[%?#\\\t\n\r]| $/g, encodeURIComponent);

/** The keys of the other ways to write a URL: either scheme, `www.` or not, and less encoded. */
export function otherUrlKeys(url: URL): string[] {
  const host = url.host.replace(/^www\./, '');
  const plain = encodeForUrl(percentDecode(url.pathname));
  const paths = new Set([url.pathname, plain, plain.normalize('NFC'), plain.normalize('NFD')]);
  const origins = ['https://', 'http://', 'https://www.', 'http://www.'].map(
    (start) => start + host,
  );
  return origins.flatMap((origin) =>
    [...paths].flatMap((path) => {
      const other = URL.parse(origin + path + url.search);
      return other ? urlKey(other) : [];
    }),
  );
}

/** The decoded path that a file had on the old site, as far as its entry tells. */
export function oldPathOf({ source, path }: Pick<ManifestEntry, 'source' | 'path'>): string {
  if (path !== undefined) return path;
  const url = /^https?:/i.test(source) ? URL.parse(source) : null;
  return percentDecode(url?.pathname ?? source.replace(/\?.*/s, ''));
}
