import { percentDecode } from '../../http/percent-decode.js';
import { indexKey } from '../../platform/database/keys.js';

export type Parameter = [name: string, value: string];

/** A normalised path and query: decoded, in NFC, with parameters sorted and duplicates removed. */
export interface Address {
  path: string;
  parameters: Parameter[];
}

export function splitOnce(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

const normalise = (text: string): string => percentDecode(text).normalize('NFC');

export function parseAddress(target: string): Address {
  const [path, query] = splitOnce(target, '?');
  const parameters = new Map<string, Parameter>();
  for (const pair of query.split('&')) {
    if (pair === '') continue;
    const [name, value] = splitOnce(pair.replaceAll('+', ' '), '=');
    const parameter: Parameter = [normalise(name), normalise(value)];
    parameters.set(parameterText(parameter), parameter);
  }
  const sorted = [...parameters].sort(([a], [b]) => (a < b ? -1 : 1));
  return { path: normalise(path), parameters: sorted.map(([, parameter]) => parameter) };
}

export const mergeSlashes = (path: string): string => path.replace(/\/{2,}/g, '/');

const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?=\/|$)/i;

/** Resolves `.` and `..` as browsers do, and changes nothing else (RFC 3986 5.2.4). */
export function withoutDotSegments(path: string): string {
  if (!DOT_SEGMENT.test(path)) return path;
  const kept: string[] = [];
  const segments = path.split('/').slice(1);
  for (const [at, segment] of segments.entries()) {
    const dots = segment.replace(/%2e/gi, '.');
    if (dots === '..') kept.pop();
    if (dots !== '.' && dots !== '..') kept.push(segment);
    else if (at === segments.length - 1) kept.push('');
  }
  return `/${kept.join('/')}`;
}

/**
 * What else an old server may have taken a target for, the closest first. Apache and nginx merge
 * slashes and resolve dots, IIS reads a backslash as a slash, and S3 reads `+` as a space.
 */
export function looserTargets(target: string): string[] {
  const [path] = splitOnce(target, '?');
  if (!/\/[/.]|[+\\]|%5c|%2e/i.test(path)) return [];
  const resolved = withoutDotSegments(path.replace(/\\|%5c/gi, '/'));
  const spellings = [path, mergeSlashes(path), resolved, mergeSlashes(resolved)];
  const paths = new Set([...spellings, ...spellings.map((one) => one.replaceAll('+', '%20'))]);
  paths.delete(path);
  return [...paths].map((looser) => looser + target.slice(path.length));
}

const escapeSeparators = (text: string): string => text.replace(/[%?&=]/g, encodeURIComponent);

export function parameterText([name, value]: Parameter): string {
  return `${escapeSeparators(name)}=${escapeSeparators(value)}`;
}

export function addressKey(path: string, parameters: Parameter[] = []): string {
  const query = parameters.length > 0 ? `?${parameters.map(parameterText).join('&')}` : '';
  return indexKey(escapeSeparators(path) + query);
}

/** Lower case, in Punycode, without a default port or a closing dot. `null` if it is no host. */
export function normalHost(host: string): string | null {
  if (/[/@?#\\\s]/.test(host)) return null;
  const url = URL.parse(`http://${host.replace(/:443$/, '')}`);
  return url ? url.host.replace(/\.(?=:|$)/, '') : null;
}
