import ipaddr from 'ipaddr.js';
import { downloadFailed } from '../download-failure.js';
import { hostOf, isHttp, portOf } from './urls.js';

export type ProxyVariables = Readonly<Record<string, string | undefined>>;

/** The proxy that the usual variables name for a URL. As in curl, lower case comes first. */
export function proxyFor(url: URL, variables: ProxyVariables): URL | null {
  const valueOf = (name: string): string =>
    (variables[name.toLowerCase()] ?? '').trim() || (variables[name] ?? '').trim();
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = valueOf(name);
  if (value === '') return null;
  const exceptions = valueOf('NO_PROXY')
    .toLowerCase()
    .split(/[\s,]+/);
  if (exceptions.some((pattern) => pattern !== '' && covers(pattern, url))) return null;

  const proxy = URL.parse(value.includes('://') ? value : `http://${value}`);
  if (proxy && isHttp(proxy)) return proxy;
  // The value is not shown, since it may hold a password.
  throw downloadFailed(url, `${name} is not an http or https address. Correct it and restart.`);
}

/** A pattern is `*`, a domain with its subdomains, an address or a range, and may have a port. */
function covers(pattern: string, url: URL): boolean {
  if (pattern === '*') return true;
  const [, name = pattern, port] = /^(\[.*\]|[^:]*)(?::(\d+))?$/.exec(pattern) ?? [];
  if (port !== undefined && Number(port) !== portOf(url)) return false;
  const host = hostOf(url).replace(/\.$/, '');
  const bare = name.replace(/^\*?\.|\.$|[[\]]/g, '');
  if (!ipaddr.isValid(host)) return host === bare || host.endsWith(`.${bare}`);

  const address = ipaddr.parse(host);
  const range = bare.includes('/') ? bare : `${bare}/${address.kind() === 'ipv4' ? 32 : 128}`;
  if (!ipaddr.isValidCIDR(range)) return false;
  const [start, bits] = ipaddr.parseCIDR(range);
  return start.kind() === address.kind() && address.match(start, bits);
}
