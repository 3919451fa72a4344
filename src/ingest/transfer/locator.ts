import { indexKey } from '../../platform/database/keys.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import type { RootPlace, Roots } from '../../platform/storage/roots.js';
import { MAX_SOURCE_CHARACTERS } from '../entry-bounds.js';
import type { IngestOptions } from '../ingest-options.js';
import type { ManifestEntry } from '../manifest.js';
import { SourceFinder } from '../sources/source-finder.js';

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
}

const HTTP_URL = /^https?:\/\//i;
const HAS_SCHEME_OR_DRIVE = /^(?:[a-z][a-z0-9+.-]+:\/\/|file:|[a-z]:[\\/])/i;
/** These list names, in which `?` and `%` are ordinary characters. */
const LITERAL_DIALECTS = new Set(['archive-org', 'metalink', 'bucket-listing']);

export const rootKey = ({ root, path }: RootPlace): string => indexKey(`${root}:/${path}`);

/** Applies an ingest's options to its sources. */
export class Locator {
  readonly finder: SourceFinder;

  constructor(
    private readonly options: IngestOptions,
    private readonly dialect: string | null,
    roots: Roots,
  ) {
    this.finder = new SourceFinder(roots, options.root, options.dir);
  }

  /** Does no I/O. */
  locate(source: string): Location {
    if (source.length > MAX_SOURCE_CHARACTERS) {
      const detail = `The source is longer than ${MAX_SOURCE_CHARACTERS} characters. Give a path or a URL.`;
      throw new Problem('invalid_source', detail);
    }
    const url = this.urlOf(source);
    const stripped = this.withoutPrefix(source, url);
    const isRelative = !HAS_SCHEME_OR_DRIVE.test(source);
    if (url) {
      const key = indexKey(` ${url.origin}${url.pathname}${url.search}`);
      return { url, lookFor: stripped, relative: isRelative ? source : null, key };
    }
    const lookFor = stripped ?? source;
    return { url, lookFor, relative: lookFor, key: rootKey(this.finder.place(lookFor)) };
  }

  /** Equal for entries of one manifest that mean the same file. */
  identityOf({ id, source }: ManifestEntry): string {
    if (id !== undefined) return `=${id}`;
    try {
      return this.locate(source).key;
    } catch (error) {
      if (isProblem(error)) return `?${source}`;
      throw error;
    }
  }

  private urlOf(source: string): URL | null {
    const { baseUrl } = this.options;
    const isAbsolute = HTTP_URL.test(source);
    if (!isAbsolute && (!baseUrl || HAS_SCHEME_OR_DRIVE.test(source))) return null;
    const url = isAbsolute
      ? URL.parse(source)
      : URL.parse(this.asReference(source), asFolder(baseUrl ?? ''));
    if (url) return url;
    throw new Problem('invalid_source', 'The source is not a valid URL. Correct the manifest.');
  }

  private asReference(source: string): string {
    // A bucket listing made with EncodingType=url has its keys encoded already.
    const isEncoded = this.dialect === 'bucket-listing' && /%[0-9a-f]{2}/i.test(source);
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

/** The source of a resized copy, which lies beside its picture. */
export function siblingSource(source: string, name: string): string {
  if (!HTTP_URL.test(source)) return source.replace(/[^\\/]*$/, '') + name;
  const folder = source.replace(/\?.*/s, '').replace(/[^/]*$/, '');
  return folder + name.replace(/[%?#]/g, encodeURIComponent);
}
