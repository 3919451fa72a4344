import { normalPath } from '../../files/collection-paths.js';
import { fold } from '../../files/file-rows.js';
import type { FileRow } from '../../files/file.entity.js';
import { percentDecode } from '../../http/percent-decode.js';
import type { IngestOptions } from '../ingest-options.js';
import type { RecordedEntry } from '../ingest.entity.js';
import { oldPath } from '../transfer/entry-aliases.js';
import type { Location } from '../transfer/locator.js';

const SORTED_BYTES = 400;

/** A file's path relative to its manifest. For a URL that is not below the manifest, its whole path. */
export function pathInCollection(
  entry: RecordedEntry,
  location: Location,
  file: Pick<FileRow, 'name' | 'path' | 'sourceKey'>,
  options: IngestOptions,
): string {
  const { url, lookFor, relative } = location;
  // A stored file's key still says where in the root it was found.
  const inRoot = `${options.root ?? ''}:/`;
  const foundPath =
    file.path ??
    (file.sourceKey?.startsWith(inRoot) ? file.sourceKey.slice(inRoot.length) : undefined);
  if (!url || lookFor !== null) {
    const place = { ...location, relative: relative ?? lookFor };
    return usable(oldPath({ entry, location: place, foundPath }, options), file);
  }
  if (relative !== null && !relative.startsWith('/')) {
    return usable(entry.path ?? percentDecode(relative.replace(/\?.*/s, '')), file);
  }
  const folder = URL.parse('.', options.baseUrl ?? options.url);
  const isBelow = folder?.origin === url.origin && url.pathname.startsWith(folder.pathname);
  return usable(percentDecode(url.pathname.slice(isBelow ? folder.pathname.length : 0)), file);
}

const usable = (path: string, { name }: Pick<FileRow, 'name'>): string =>
  normalPath(path.replaceAll('\\', '/')) || normalPath(name) || 'file';

/** Puts `page2` before `page10`, and a folder's files together. As hex, every collation agrees. */
export function sortKeyOf(path: string, ordinal: number): string {
  const natural = fold(path)
    .replaceAll('/', '\x01')
    .replace(/0*(\d+)/g, (_, digits: string) => String(digits.length).padStart(3, '0') + digits);
  const start = Buffer.from(natural).subarray(0, SORTED_BYTES).toString('hex');
  return `${start}00${String(ordinal).padStart(10, '0')}`;
}
