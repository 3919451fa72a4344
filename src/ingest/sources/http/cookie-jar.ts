import { isIP } from 'node:net';
import { hostOf } from './urls.js';

interface Cookie {
  pair: string;
  domain: string;
  coversSubdomains: boolean;
  path: string;
  isSecure: boolean;
}

const MAX_COOKIES = 50;
const MAX_COOKIE_CHARACTERS = 4096;

/** The cookies that the redirects of one request set (RFC 6265). No other request sees them. */
export class CookieJar {
  private readonly cookies = new Map<string, Cookie>();

  store(url: URL, setCookies: readonly string[]): void {
    for (const text of setCookies) {
      if (text.length <= MAX_COOKIE_CHARACTERS) this.storeOne(url, text);
    }
  }

  headersFor(url: URL): Record<string, string> {
    const pairs = [...this.cookies.values()]
      .filter((cookie) => applies(cookie, url))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ pair }) => pair);
    return pairs.length > 0 ? { cookie: pairs.join('; ') } : {};
  }

  private storeOne(url: URL, text: string): void {
    const [[name, value] = ['', ''], ...rest] = text.split(';').map(nameAndValue);
    const attributes = new Map(rest.map(([key, setting]) => [key.toLowerCase(), setting]));
    const named = attributes.get('domain')?.toLowerCase().replace(/^\./, '') ?? '';
    const domain = named || url.hostname;
    if (name === '' || !isWithin(url, domain)) return;
    const asked = attributes.get('path');
    const folder = url.pathname.slice(0, url.pathname.lastIndexOf('/')) || '/';
    const path = asked?.startsWith('/') ? asked : folder;

    const key = `${domain};${path};${name}`;
    this.cookies.delete(key);
    if (isExpired(attributes) || this.cookies.size >= MAX_COOKIES) return;
    const [coversSubdomains, isSecure] = [named !== '', attributes.has('secure')];
    this.cookies.set(key, { pair: `${name}=${value}`, domain, coversSubdomains, path, isSecure });
  }
}

function nameAndValue(text: string): [string, string] {
  const [name = '', ...value] = text.split('=');
  return [name.trim(), value.join('=').trim()];
}

function isExpired(attributes: Map<string, string>): boolean {
  const maxAge = attributes.get('max-age');
  return maxAge ? Number(maxAge) <= 0 : Date.parse(attributes.get('expires') ?? '') <= Date.now();
}

function isWithin(url: URL, domain: string): boolean {
  return url.hostname === domain || (!isIP(hostOf(url)) && url.hostname.endsWith(`.${domain}`));
}

function applies({ domain, coversSubdomains, path, isSecure }: Cookie, url: URL): boolean {
  return (
    (coversSubdomains ? isWithin(url, domain) : url.hostname === domain) &&
    (url.pathname === path || url.pathname.startsWith(path.endsWith('/') ? path : `${path}/`)) &&
    (!isSecure || url.protocol === 'https:')
  );
}
