import { decodeEscapes } from '../../http/percent-decode.js';
import { fold } from '../../platform/text/fold.js';
import { detailNames, type FileDetails } from '../file-details.js';
import type { FileRow } from '../file.entity.js';
import { placeOfKey } from '../root-key.js';

export const searchedFields = ['name', ...detailNames, 'source', 'sourceKey', 'path'] as const;
export type SearchedFile = Pick<FileRow, 'name' | 'source' | 'sourceKey' | 'path'> &
  Partial<FileDetails>;

/** Beyond this, looking for repeats would cost more than it saves. */
const REPEATS_SOUGHT_IN = 10_000;

const decoded = (text: string): string =>
  decodeEscapes(text, 'windows-1252').replaceAll('\0', '%00');

/** A path is the same whichever way its slashes lean. */
const comparable = (text: string): string => fold(text).replaceAll('\\', '/');

/** All that a search looks in, one piece on each line. `addresses` are the file's old ones. */
export function searchTextOf(file: SearchedFile, addresses: string[]): string {
  const pieces = [
    ...addresses,
    file.source?.replace(/^https?:\/\//i, ''),
    file.path,
    placeOfKey(file.sourceKey)?.path,
    file.name,
    ...detailNames.map((name) => file[name]),
  ];
  let text = '';
  for (const piece of pieces) {
    if (!piece) continue;
    for (const form of piece.includes('%') ? [piece, decoded(piece)] : [piece]) {
      // The name is usually part of the path, and the path part of an address.
      const line = comparable(form);
      if (text.length > REPEATS_SOUGHT_IN || !text.includes(line)) text += `${line}\n`;
    }
  }
  return text;
}

/** What a file's text must all hold. A pasted URL counts by its path, as an alias may have no host. */
export function searchWordsOf(query: string): string[] {
  const words = query.split(/\s+/).map((word) => {
    const address = word.replace(/^https?:\/\/(?:[^/]+(?=\/.))?([^#]+).*/i, '$1');
    return address.includes('/') ? decoded(address) : address;
  });
  return [...new Set(comparable(words.join(' ')).match(/\S+/g))];
}
