import { types } from 'mime-types';
import type { Address } from '../../files/aliases/address.js';

const MEDIA_TYPE = /^(?:image|audio|video|model)\//;

/**
 * Listed by hand, because the MIME registry also has types for endings such as `.com` and `.org`.
 */
const DOWNLOADS = new Set(
  `pdf epub mobi azw3 ps eps ai rtf txt csv tsv doc docx xls xlsx xlsm ppt pptx pps ppsx odt ods odp
   odg pages numbers vtt srt ttml m3u8 mpd swf rm rmvb ogx gpx kml kmz ics vcf torrent
   zip gz tgz bz2 xz zst tar 7z rar iso dmg exe msi apk deb rpm`.split(/\s+/),
);

/** Text files meant for crawlers, which are not media. */
const SITE_FILE =
  /^\/(?:\.well-known\/|(?:robots|humans|security|llms|ads|app-ads)\.txt$)|\.xml\.gz$/i;

/**
 * Whether a decoded path or file name has the extension of a picture, recording, document or
 * archive.
 */
export function hasMediaExtension(name: string): boolean {
  const extension = name.slice(name.lastIndexOf('.') + 1).toLowerCase();
  if (extension.length === name.length) return false;
  if (DOWNLOADS.has(extension)) return !SITE_FILE.test(name);
  return MEDIA_TYPE.test(types[extension] ?? '');
}

/**
 * Tests addresses against patterns in which `*` stands for anything. Case is ignored. A pattern
 * sees the query only if it has a `?`, and the host only if it starts with neither `/` nor `*`.
 */
export function matcherOf(patterns: string[]): (host: string, address: Address) => boolean {
  const tests = patterns.map((pattern) => ({
    pieces: pattern.normalize('NFC').toLowerCase().split('*'),
    seesHost: !/^[/*]/.test(pattern),
    seesQuery: pattern.includes('?'),
  }));
  return (host, { path, parameters }) =>
    tests.some(({ pieces, seesHost, seesQuery }) => {
      const place = (seesHost ? host.replace(/:\d+$/, '') : '') + path;
      if (!seesQuery) return fits(pieces, place.toLowerCase());
      const pairs = parameters.map((pair) => pair.join('='));
      // Parameters have no order, so the pattern may name any one of them, or all as sorted.
      const queries = [...pairs, pairs.join('&')].filter((query) => query !== '');
      return queries.some((query) => fits(pieces, `${place}?${query}`.toLowerCase()));
    });
}

function fits([first = '', ...others]: string[], text: string): boolean {
  const last = others.pop();
  if (last === undefined) return text === first;
  if (!text.startsWith(first)) return false;
  let at = first.length;
  for (const piece of others) {
    at = text.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return text.length - last.length >= at && text.endsWith(last);
}
