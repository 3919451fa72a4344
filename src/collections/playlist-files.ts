import type { FileReader } from '../facts/file-reader.js';
import { isRelativeUri, MAX_PLAYLIST_BYTES } from '../facts/playlist.js';
import { encodePath } from '../files/collection-paths.js';
import type { FileRow } from '../files/file.entity.js';
import { percentDecode } from '../http/percent-decode.js';
import { readRange } from '../platform/storage/read-bytes.js';

/** Stands for the collection's `files/`. Its name is one that no entry would climb back into. */
const BASE = 'http://collection.invalid/%00/';

/** Where a player would look for an entry, or `null` if that is outside the collection. */
export function pathOfEntry(uri: string, playlistPath: string): string | null {
  const base = BASE + encodePath(playlistPath);
  if (!isRelativeUri(uri) || !URL.canParse(uri, base)) return null;
  const { origin, pathname } = new URL(uri, base);
  const address = origin + pathname;
  return address.startsWith(BASE) ? percentDecode(address.slice(BASE.length)) : null;
}

export function playlistText(reader: FileReader, file: FileRow): Promise<string> {
  return reader.withBytes(file, async ({ source, size }) => {
    if (size === 0) return '';
    const text = String(await readRange(source, 0, Math.min(size, MAX_PLAYLIST_BYTES)));
    // Half of a line could name another file.
    return size > MAX_PLAYLIST_BYTES ? text.slice(0, text.lastIndexOf('\n') + 1) : text;
  });
}
