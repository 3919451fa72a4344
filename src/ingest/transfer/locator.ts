import { isProblem, Problem } from '../../platform/errors/problem.js';
import type { Roots } from '../../platform/storage/roots.js';
import { MAX_SOURCE_CHARACTERS } from '../entry-bounds.js';
import { DeniedFolders } from '../extras/denied-folders.js';
import { Bags } from '../fixity/bags.js';
import type { IngestOptions } from '../ingest-options.js';
import type { RecordedEntry } from '../ingest.entity.js';
import type { ManifestEntry } from '../manifest.js';
import { SourceFinder } from '../sources/source-finder.js';
import { encodeForUrl, rootKey, urlKey } from './source-keys.js';

/** Where an entry's bytes are to be had. */
export interface Location {
  /** The old address, if the source is or resolves to one. */
  url: URL | null;
  /** What to look up in the root, or `null` to download `url`. */
  lookFor: string | null;
  /** The source as a relative path, if it is one or becomes one without its prefix. */
  relative: string | null;
  /** By which a file is known. For a root it is a guess until the file has been found. */
  key: string;
  /** Where to download it from if it is not in the root. */
  fallback?: Location;
}

/** What says where a file is. */
export type Locatable = Pick<RecordedEntry, 'source' | 'base' | 'path' | 'origin' | 'isFetched'>;

const HTTP_URL = /^https?:\/\//i;
const HAS_SCHEME_OR_DRIVE = /^(?:[a-z][a-z0-9+.-]+:\/\/|file:|[a-z]:[\\/])/i;
/** These list names, in which `?` and `%` are ordinary characters. */
const LITERAL_DIALECTS = new Set(['archive-org', 'metalink', 'bucket-listing']);

/** Applies an ingest's options to its sources. */
export class Locator {
  readonly finder: SourceFinder;
  readonly deniedFolders: DeniedFolders;
  readonly bags: Bags;

  constructor(
    private readonly options: IngestOptions,
    readonly dialect: string | null,
    roots: Roots,
  ) {
    this.finder = new SourceFinder(roots, options.root, options.dir);
    this.deniedFolders = new DeniedFolders(roots);
    this.bags = new Bags(roots);
  }

  /** Does no I/O. */
  locate({ source, base, path, origin, isFetched }: Locatable): Location {
    if (source.length > MAX_SOURCE_CHARACTERS) {
      const detail = `The source is longer than ${MAX_SOURCE_CHARACTERS} characters. Give a path or a URL.`;
      throw new Problem('invalid_source', detail);
    }
    if (origin === 'unlisted' && path !== undefined) {
      // The dot keeps a name such as `file:1.txt` from being read as a URL.
      const lookFor = `./${path}`;
      if (source !== path) return atUrl(parseUrl(source), lookFor, null);
      return { url: null, lookFor, relative: path, key: rootKey(this.finder.place(lookFor)) };
    }
    const url = this.urlOf(source, path);
    const isRelative = !HAS_SCHEME_OR_DRIVE.test(source);
    const stripped = this.withoutPrefix(isRelative ? (path ?? source) : source, url);
    if (url) return atUrl(url, stripped, isRelative ? (path ?? source) : null);
    if (isFetched && stripped === null) return this.onItsServer({ source, base, path });
    if (base === undefined || !isRelative) return this.inRoot(stripped ?? path ?? source);

    // The manifest says which site the source is on, but the root is asked first.
    const resolved = parseUrl(source, base);
    const rest = stripped === null ? this.withoutPrefix(resolved.href, resolved) : null;
    const onSite = atUrl(resolved, rest, source);
    if (rest !== null) return onSite;
    try {
      return { ...this.inRoot(stripped ?? source), fallback: onSite };
    } catch (error) {
      if (isProblem(error)) return onSite;
      throw error;
    }
  }

  /** The paths in the ingest's root that a source may stand for. */
  pathsOf(entry: Locatable): string[] {
    try {
      const { lookFor } = this.locate(entry);
      const places = lookFor === null ? [] : this.finder.placesOf(lookFor);
      return places.filter(({ root }) => root === this.options.root).map(({ path }) => path);
    } catch (error) {
      if (isProblem(error)) return [];
      throw error;
    }
  }

  /** Equal for entries of one manifest that mean the same file. */
  identityOf(entry: ManifestEntry): string {
    const { id, source } = entry;
    if (id !== undefined) return `=${id}`;
    try {
      return this.locate(entry).key;
    } catch (error) {
      if (isProblem(error)) return `?${source}`;
      throw error;
    }
  }

  /** Only `stripPrefix` lets a manifest from another server name a file in a root. */
  private onItsServer({ source, base, path }: Locatable): Location {
    if (HAS_SCHEME_OR_DRIVE.test(source)) {
      const detail =
        'A fetched manifest may name only http and https URLs. To find this source in a root, remove its prefix with stripPrefix.';
      throw new Problem('invalid_source', detail);
    }
    const isWebLink = this.dialect === 'feed' || this.dialect === 'wxr';
    const url = parseUrl(isWebLink ? source : this.asReference(source, path), base);
    return atUrl(url, this.withoutPrefix(url.href, url), path ?? source);
  }

  private inRoot(lookFor: string): Location {
    return { url: null, lookFor, relative: lookFor, key: rootKey(this.finder.place(lookFor)) };
  }

  private urlOf(source: string, path?: string): URL | null {
    const { baseUrl } = this.options;
    if (HTTP_URL.test(source)) return parseUrl(source);
    if (!baseUrl || HAS_SCHEME_OR_DRIVE.test(source)) return null;
    return parseUrl(this.asReference(source, path), asFolder(baseUrl));
  }

  private asReference(written: string, path?: string): string {
    // A bucket listing made with EncodingType=url has its keys encoded already, with + for a space.
    const isEncoded =
      this.dialect === 'bucket-listing' &&
      (path === undefined ? /%[0-9a-f]{2}/i.test(written) : path !== written);
    const source = isEncoded ? written.replaceAll('+', '%20') : written;
    const isLiteral = LITERAL_DIALECTS.has(this.dialect ?? '') && !isEncoded;
    const special = isLiteral ? /[%?#+]/g : /#|%(?![0-9a-f]{2})/gi;
    const reference = source.replace(special, encodeURIComponent);
    // Otherwise `12:30 news.mp3` would be read as having a scheme.
    return /^[\\/?]/.test(reference) ? reference : `./${reference}`;
  }

  private withoutPrefix(source: string, url: URL | null): string | null {
    for (const prefix of this.options.stripPrefix) {
      const rest =
        url && HTTP_URL.test(prefix) ? restOfUrl(url, source, prefix) : restOfPath(source, prefix);
      if (rest !== null) return rest.replace(/^[\\/]+/, '');
    }
    return null;
  }
}

function parseUrl(reference: string, base?: string): URL {
  const url = URL.parse(reference, base);
  if (url) return url;
  throw new Problem('invalid_source', 'The source is not a valid URL. Correct the manifest.');
}

function atUrl(url: URL, lookFor: string | null, relative: string | null): Location {
  return { url, lookFor, relative, key: urlKey(url) };
}

/** `https://old.example/files` means the folder, though URL rules would drop its last part. */
function asFolder(baseUrl: string): string {
  const url = new URL(baseUrl);
  if (/\/[^./]+$/.test(url.pathname)) url.pathname += '/';
  return url.href;
}

/** A query such as `?w=300` is no part of a file's name. */
function restOfUrl(url: URL, source: string, prefix: string): string | null {
  if (source.startsWith(prefix)) return source.slice(prefix.length).replace(/\?.*/s, '');
  const [address, start] = [url.origin + url.pathname, URL.parse(prefix)?.href ?? prefix];
  return address.startsWith(start) ? address.slice(start.length) : null;
}

function restOfPath(source: string, prefix: string): string | null {
  // Windows ignores letter case, and takes either slash.
  const comparable = (text: string): string =>
    /^[a-z]:|\\/i.test(prefix) ? text.replaceAll('\\', '/').toLowerCase() : text;
  const start = source.slice(0, prefix.length);
  return comparable(start) === comparable(prefix) ? source.slice(prefix.length) : null;
}

/** Where a file of some name would be that lies beside another, as a resized copy does. */
export function sibling(of: Locatable, name: string): Locatable {
  const { source, base, path, origin, isFetched } = of;
  const beside = (text: string, last: string): string => text.replace(/[^\\/]*$/, '') + last;
  return {
    source: HTTP_URL.test(source)
      ? beside(source.replace(/\?.*/s, ''), encodeForUrl(name))
      : beside(source, name),
    base,
    path: path === undefined ? undefined : beside(path, name),
    origin,
    isFetched,
  };
}
