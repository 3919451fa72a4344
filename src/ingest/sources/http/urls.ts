import { isIPv6 } from 'node:net';
import { unescape } from 'node:querystring';

export const isHttp = (url: URL): boolean => url.protocol === 'http:' || url.protocol === 'https:';

/** The name or address, without the brackets of IPv6. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, '');

export const bracketed = (host: string): string => (isIPv6(host) ? `[${host}]` : host);

export function portOf(url: URL): number {
  if (url.port !== '') return Number(url.port);
  return url.protocol === 'https:' ? 443 : 80;
}

/** The URL's user and password as the header `field`, if it has any. */
export function basicCredentials(field: string, url: URL): Record<string, string> {
  if (url.username === '' && url.password === '') return {};
  const pair = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`);
  return { [field]: `Basic ${pair.toString('base64')}` };
}
