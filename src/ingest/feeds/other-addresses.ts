import { posix } from 'node:path';
import { typeByName } from '../../files/content/content-type.js';
import { isNeverTaken } from '../../files/exposure.js';
import { percentDecode } from '../../http/percent-decode.js';
import {
  holdsSecret,
  parametersOf,
  withoutCredentials,
  withoutPassing,
  withoutSignature,
  type Parameter,
} from './url-parameters.js';

// An alias also answers requests that have more parameters. So one that has lost the parameter
// that told files apart would answer for all of them.

/** Names of an endpoint that hands out many files. */
const ENDPOINT =
  /^(|(down(load)?|dl|get|fetch|serve|send|stream|play|listen|redirect|deliver|proxy|secure|signed)[_-]?(file|audio|media|episode|mp3)?|files?|index|content|blob|object|cdn|d|r|go)$/i;
/** Names that many files have, each in its own folder. */
const COMMON_NAME = /^(audio|video|media|episode|podcast|track|default|enclosure|image)$/i;
/** As in `watch?v=3`, these may be all that says which file is meant. */
const AMBIGUOUS = /^(v|t|ref|from|aid|feed|source|src)$/i;
const NAMES_A_FILE = /id$|^(file|filename|name|path|episode|ep|key|url|slug|f|p)$/i;

const namesAFile = ({ name, value }: Parameter): boolean =>
  NAMES_A_FILE.test(name) || /\.\w{3,4}$/.test(value);

const segmentsOf = ({ pathname }: URL): string[] => percentDecode(pathname).split('/').slice(1);

/** As in `ep7` or `8f3a`, but not `v2` or `mp3`. */
const hasNumber = (segment: string): boolean => /\d/.test(segment.replace(/^v\d+$|m[p4]\w/gi, ''));

/** Whether the path stands for one file, whatever the query. `source` is what led to it. */
function isOwnPath(url: URL, source: URL): boolean {
  const folders = segmentsOf(url);
  const last = folders.pop() ?? '';
  const { name } = posix.parse(last);
  const sourceName = posix.parse(segmentsOf(source).at(-1) ?? '').name;
  const sourceHasQuery = withoutPassing(source).search !== '';
  if (isNeverTaken(last)) return false;
  // The source needed its query to tell files of this name apart.
  if (sourceHasQuery && name === sourceName && !hasNumber(name)) return false;
  if (ENDPOINT.test(name)) return folders.some(hasNumber);

  const isRenamed = url.pathname !== source.pathname && name === sourceName;
  const isFile = typeByName(last) !== null;
  const hasLostNothing =
    withoutSignature(url).search === withoutCredentials(url).search &&
    !parametersOf(url).some((parameter) => AMBIGUOUS.test(parameter.name));
  if (hasLostNothing && (isFile || url.search === '')) return true;
  if (!COMMON_NAME.test(name)) return isFile || isRenamed || hasNumber(name);
  const isUnwrapped = isRenamed && source.pathname.endsWith(url.pathname);
  return isUnwrapped || folders.some(hasNumber) || (isFile && folders.length > 1);
}

const isNamed = (url: URL): boolean => parametersOf(url).some(namesAFile);

/** The address without what changes between requests, unless the rest could mean other files. */
function lasting(url: URL, source: URL): URL | null {
  const unsigned = withoutSignature(url);
  if (isOwnPath(url, source) || isNamed(stableUrl(url))) return stableUrl(url);
  const isWhole = unsigned.search === withoutCredentials(url).search;
  return isNamed(unsigned) || (isWhole && unsigned.search !== '') ? unsigned : null;
}

/**
 * The addresses, apart from its own, at which an enclosure or a companion should answer. Where a
 * secret stood between the public and the file, none is given that needs less than it did.
 */
export function otherAddressesOf(source: URL, redirects: URL[], isFeedSecret: boolean): URL[] {
  const isGuarded = isFeedSecret || holdsSecret(source);
  const isOpen = (url: URL): boolean => !isGuarded || !holdsSecret(url);
  const found = [source, ...redirects].filter(isOpen).flatMap((url) => lasting(url, source) ?? []);
  const distinct = new Map(found.map((url) => [url.href, url]));
  distinct.delete(withoutCredentials(source).href);
  return [...distinct.values()];
}

/** The URL that stays the same when an episode's audio is replaced. */
export const stableUrl = (url: URL): URL => withoutPassing(withoutSignature(url));

/** Whether that URL alone says which file is meant. */
export const isStableAlone = (url: URL): boolean => lasting(url, url)?.href === stableUrl(url).href;

/** Whether an alias would answer a request for a URL with the same path. */
export function answersFor(alias: URL, url: URL): boolean {
  const offered = new Set(parametersOf(url).map(({ text }) => text));
  return parametersOf(alias).every(({ text }) => offered.has(text));
}
