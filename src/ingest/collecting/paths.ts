import { normalPath } from '../../files/collection-paths.js';
import type { FileRow } from '../../files/file.entity.js';
import { percentDecode } from '../../http/percent-decode.js';
import { naturalKey } from '../../platform/text/fold.js';
import type { IngestOptions } from '../ingest-options.js';
import type { RecordedEntry } from '../ingest.entity.js';
import { oldPath } from '../transfer/entry-aliases.js';
import type { Location } from '../transfer/locator.js';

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

/** By path, and then by place in the manifest. */
export function sortKeyOf(path: string, ordinal: number): string {
  return `${naturalKey(path)}00${String(ordinal).padStart(10, '0')}`;
}
