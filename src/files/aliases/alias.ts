import type { AliasRow } from './alias.entity.js';
import { Problem } from '../../platform/errors/problem.js';
import { addressKey, normalHost, parseAddress, splitOnce, withoutDotSegments } from './address.js';

const MAX_ALIAS_CHARACTERS = 8000;
/** Node refuses a request whose head is longer than 16 KiB. */
const MAX_SENT_CHARACTERS = 16_000;

/** A URL without its scheme, as in `src="//cdn.example/a.jpg"`. `//uploads/a.jpg` is a path. */
const SCHEMELESS_URL = /^\/\/(?:[^/\\?#\s]+\.(?:\p{L}{2,}|xn--[\w-]+)|\d+(?:\.\d+){3})(?::\d+)?\//u;

export type GivenAlias = string | { host?: string | null; path: string };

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

/** A path and query as a browser sends them when it follows such a link. */
function asRequested(written: string): string {
  const target = written
    .replace(/#.*/s, '')
    .replace(/(?<! ) +$/, '')
    .replace(/\p{Cc}/gu, encodeURIComponent);
  const [path] = splitOnce(target, '?');
  // No folder's name ends in a space, so a backslash after one is part of a name.
  const slashed = path.replaceAll(' \\', ' %5C').replaceAll('\\', '/');
  return withoutDotSegments(slashed) + target.slice(path.length);
}

/** Version 0.1.0 also stored aliases that no link in a browser leads to. */
export const isRequestable = ({ host, path }: Alias): boolean =>
  asRequested(path) === path && (host !== null || !SCHEMELESS_URL.test(path));

/** Takes a URL with or without its scheme, a path, or a host and a path. */
export function parseAlias(given: GivenAlias): Alias {
  const { host: givenHost, path: givenPath } =
    typeof given === 'string' ? { host: null, path: given } : given;
  const refuse = (why: string): Problem =>
    new Problem('invalid_alias', `The alias "${givenPath.slice(0, 200)}" ${why}.`);
  const sendable = (alias: Alias): Alias => {
    const sent = Buffer.from(alias.path)
      .toString('latin1')
      .replace(/[^!-~]/g, '%00');
    if (sent.length > MAX_SENT_CHARACTERS) throw refuse('is too long for a request, once encoded');
    return alias;
  };

  if (givenPath.length > MAX_ALIAS_CHARACTERS) {
    throw refuse(`is longer than ${MAX_ALIAS_CHARACTERS} characters`);
  }
  const isSchemeless = typeof given === 'string' && SCHEMELESS_URL.test(given);
  if (isSchemeless || (/^https?:\/\//i.test(givenPath) && !givenHost)) {
    const url = URL.parse(isSchemeless ? `https:${givenPath}` : givenPath);
    if (!url) throw refuse('is not a valid URL');
    return sendable(aliasOfUrl(url));
  }
  if (!givenPath.startsWith('/')) throw refuse('must start with "/", or be an http(s) URL');
  const host = givenHost ? normalHost(givenHost) : null;
  if (givenHost && host === null) throw refuse(`has "${givenHost}" for a host, which is not one`);
  return sendable({ host, path: asRequested(givenPath) });
}
