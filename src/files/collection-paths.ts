import { posix } from 'node:path';
import { indexKey } from '../platform/database/keys.js';
import type { FileRow } from './file.entity.js';

// A file's path in a collection, by which files that name each other find each other.

/** Without a leading slash or dot segments, which a URL could not carry. */
export const normalPath = (path: string): string =>
  posix.join('/', path.replace(/[\0\p{Surrogate}]/gu, '')).replace(/^\/|\/$/g, '');

/** The same for either Unicode form of a name. */
export const pathKeyOf = (path: string): string => indexKey(path.normalize('NFC'));

export const encodePath = (path: string): string =>
  path.split('/').map(encodeURIComponent).join('/');

/** HLS, M3U or DASH, whose entries are relative to the playlist's own URL. */
export const isPlaylist = ({ contentType, name }: Pick<FileRow, 'contentType' | 'name'>): boolean =>
  /mpegurl|dash\+xml/i.test(contentType) || /\.(m3u8?|mpd)$/i.test(name);
