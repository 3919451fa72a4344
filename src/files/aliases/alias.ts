import type { AliasRow } from './alias.entity.js';
import { Problem } from '../../platform/errors/problem.js';
import { addressKey, normalHost, parseAddress } from './address.js';

const MAX_ALIAS_CHARACTERS = 8000;

export interface Alias {
  host: string | null;
  /** Starts with `/`, and may have a query. */
  path: string;
}

export const aliasOf = ({ host, path }: AliasRow): Alias => ({ host: host || null, path });

export const describeAlias = ({ host, path }: Alias): string => `${host ?? ''}${path}`;

/** The same for every spelling of one alias. */
export function aliasKey(alias: Alias): string {
  const { path, parameters } = parseAddress(alias.path);
  return `${alias.host ?? ''} ${addressKey(path, parameters)}`;
}

export const aliasOfUrl = (url: URL): Alias => ({
  host: normalHost(url.host),
  path: url.pathname + url.search,
});

/** Takes an absolute URL, a path, or a host and a path. */
export function parseAlias(given: string | { host?: string | null; path: string }): Alias {
  const { host: givenHost, path: givenPath } =
    typeof given === 'string' ? { host: null, path: given } : given;
  const refuse = (why: string): Problem =>
    new Problem('invalid_alias', `The alias "${givenPath.slice(0, 200)}" ${why}.`);

  if (givenPath.length > MAX_ALIAS_CHARACTERS) {
    throw refuse(`is longer than ${MAX_ALIAS_CHARACTERS} characters`);
  }
  if (/^https?:\/\//i.test(givenPath) && !givenHost) {
    const url = URL.parse(givenPath);
    if (!url) throw refuse('is not a valid URL');
    return aliasOfUrl(url);
  }
  if (!givenPath.startsWith('/')) throw refuse('must start with "/", or be an http(s) URL');
  const host = givenHost ? normalHost(givenHost) : null;
  if (givenHost && host === null) throw refuse(`has "${givenHost}" for a host, which is not one`);
  // Browsers never send a fragment.
  return { host, path: givenPath.replace(/#.*/s, '').replace(/\p{Cc}/gu, encodeURIComponent) };
}
