import { unescape } from 'node:querystring';

/** Longer than any address that a server takes. */
export const MAX_URL_CHARS = 8000;

export const hasScheme = (address: string): boolean => /^[a-z][a-z\d+.-]*:/i.test(address);

/** The address as an http or https URL, if it is one. */
export function webUrl(address: string | undefined, base?: string): URL | undefined {
  if (address === undefined || address.length > MAX_URL_CHARS) return undefined;
  const url = URL.parse(address, base);
  const isWeb = url?.protocol === 'https:' || url?.protocol === 'http:';
  return isWeb && url.href.length <= 3 * MAX_URL_CHARS ? url : undefined;
}

/** The same for `www.` and without it. */
export const hostKey = ({ host }: URL): string => (host.startsWith('www.') ? host.slice(4) : host);

/** The same for every spelling of a path. */
export function pathKey(path: string): string {
  const single = path.includes('//') ? path.replace(/\/{2,}/g, '/') : path;
  if (!single.includes('%')) return nameKey(single);
  const decoded = unescape(single);
  // Bytes that are not UTF-8 all decode to one character, which would join different names.
  return nameKey(decoded.includes('\ufffd') ? single : decoded);
}

export const nameKey = (name: string): string => name.normalize('NFC');
