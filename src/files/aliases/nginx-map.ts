import { percentDecode } from '../../http/percent-decode.js';
import { splitOnce } from './address.js';
import type { ListedAlias } from './alias-listing.js';

const MAX_KEY_BYTES = 200;
/** nginx refuses a longer word in its configuration. */
const MAX_WORD_BYTES = 4000;

const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

/** In a value, `$` would start a variable. A URL works without its name, if that is too long. */
function quotedUrl(url: string): string {
  const word = quoted(url.replaceAll('$', '%24'));
  return word.length > MAX_WORD_BYTES ? `${word.slice(0, word.lastIndexOf('/'))}"` : word;
}

/** A pattern for exactly these bytes. */
function literal(text: string): string {
  const bytes = Buffer.from(text).toString('latin1');
  return bytes.replace(/[^\w/-]/g, (byte) => `\\x${Buffer.from(byte, 'latin1').toString('hex')}`);
}

/** As nginx sees a request: `$uri` is decoded and has its slashes merged, `$args` is raw. */
function asSeen({ path }: ListedAlias): { uri: string; args: string } {
  const [encoded, args] = splitOnce(path, '?');
  return { uri: percentDecode(encoded).replace(/\/+/g, '/'), args };
}

function hashKey(alias: ListedAlias): string | null {
  const { uri, args } = asSeen(alias);
  const key = args ? `${uri}?${args}` : uri;
  // nginx ignores case in keys and refuses two that are equal, so those need patterns.
  const isPlain = !alias.contested && !/\/\/|%2f|%3f/i.test(alias.path) && !/\p{Cc}/u.test(key);
  return isPlain && Buffer.byteLength(key) <= MAX_KEY_BYTES ? key : null;
}

function patternLine(alias: ListedAlias, host: string | null): string {
  const { uri, args } = asSeen(alias);
  const hostPattern = host === null ? '[^/]*' : literal(host.replace(/:\d+$/, ''));
  const query = args ? `${literal(args)}$` : '';
  const pattern = quoted(`~^${hostPattern}${literal(uri)}\\?${query}`);
  if (pattern.length > MAX_WORD_BYTES) return `  # An alias of ${alias.fileId} is too long.\n`;
  return `  ${pattern} ${quotedUrl(alias.url)};\n`;
}

/** Configuration for nginx's `http` block that sets `$stowage_url` for every old address. */
export async function* nginxMap(
  aliases: () => AsyncIterable<ListedAlias>,
  count: number,
): AsyncGenerator<string> {
  yield `# Include this in the http block, before any other map. Then, in the old site's server block:
#   if ($stowage_url) { return 301 $stowage_url; }
map_hash_bucket_size 1024;
map_hash_max_size ${Math.max(2048, count * 2)};
`;
  const needPatterns: ListedAlias[] = [];
  async function* entries(withQuery: boolean): AsyncGenerator<string> {
    for await (const alias of aliases()) {
      if (Boolean(asSeen(alias).args) !== withQuery) continue;
      const key = hashKey(alias);
      if (key === null) needPatterns.push(alias);
      else yield `  ${quoted(key)} ${quotedUrl(alias.url)};\n`;
    }
  }
  yield '\nmap $uri $stowage_by_path {\n  default "";\n';
  yield* entries(false);
  yield '}\n\nmap $uri?$args $stowage_by_query {\n  default "";\n';
  yield* entries(true);
  yield '}\n';

  // The first pattern that matches wins: queries before bare paths, a named host before any host.
  const rank = (alias: ListedAlias): number => (asSeen(alias).args ? 0 : 1);
  const groups = [0, 1].map((group) => needPatterns.filter((alias) => rank(alias) === group));
  yield '\nmap $host$uri?$args $stowage_by_pattern {\n  default $stowage_by_path;\n';
  for (const group of groups) {
    const [named, unnamed] = [group.filter((a) => a.host), group.filter((a) => !a.host)];
    for (const alias of named) yield patternLine(alias, alias.host);
    for (const alias of [...unnamed, ...named]) yield patternLine(alias, null);
  }
  yield `}

map $stowage_by_query $stowage_url {
  "" $stowage_by_pattern;
  default $stowage_by_query;
}
`;
}
