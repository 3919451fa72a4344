import { extension as extensionFor, types } from 'mime-types';
import type { Address } from '../../files/aliases/address.js';
import { has, Mark } from './marks.js';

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

/** Whether a `Content-Type` is that of media, or of a download of any kind. */
export function isMediaType(contentType: string): boolean {
  const type = /^[\w.+/-]*/.exec(contentType)?.[0].toLowerCase() ?? '';
  if (MEDIA_TYPE.test(type) || /\/(?:octet-stream|(?:x-|force-)download)$/.test(type)) return true;
  return type !== 'text/plain' && DOWNLOADS.has(extensionFor(type) || '');
}

/** In lower case, and empty if the last part of the path has none. */
export const extensionOf = (path: string): string =>
  /\.([a-z\d]{1,12})$/i.exec(path)?.[1]?.toLowerCase() ?? '';

export const isRecording = (path: string): boolean =>
  /^(?:audio|video)\//.test(types[extensionOf(path)] ?? '');

const SITE_PART =
  /\/wp-json\/|\.(?:[sx]?html?|css|m?js|map|json|xml|xsl|rss|atom|woff2?|[ot]tf|eot|wasm|webmanifest)$|\/(?:feed|rss2?|atom)(?:\/[\w-]*)?\/?$/i;

/** Pages, styles, fonts and feeds, which are not media whatever their status or type. */
export const isSitePart = (path: string): boolean => SITE_PART.test(path) || SITE_FILE.test(path);

/** WordPress's own icons and screens, which every copy of it has. */
export const isWordPressCore = (path: string): boolean => /\/wp-(?:admin|includes)\//.test(path);

export const isAttachmentLink = ({ parameters }: Address): boolean =>
  parameters.some(([name, value]) => name === 'attachment_id' && /^\d+$/.test(value));

export const isLoginPage = (target: string): boolean =>
  /^[^?]*\/(?:wp-login|log[_-]?[io]n|sign[_-]?in|auth(?:orize)?|sso|my-account)(?:\.\w+)?(?:[/?]|$)/i.test(
    target,
  );

const DOWNLOAD_WORD =
  /\/(?:play|listen|stream|audio|enclosure|dl|(?:podcast-)?download|getfile)(?:\.\w+$|\/|$)/i;
const ID_PARAMETER = /^(?:file|media|episode|download)?_?id$/i;

/** For a log without types: whether an address's shape and answers are those of a download. */
export function looksLikeDownload({ path, parameters }: Address, marks: number): boolean {
  if (has(marks, Mark.page)) return false;
  const word = DOWNLOAD_WORD.exec(path);
  const rest = word ? path.slice(word.index + word[0].length) : '';
  const hasId = parameters.some(([name, value]) => ID_PARAMETER.test(name) && value !== '');
  // `/audio/my-first-show/` is more likely a page, but `/play/5` is not.
  if (!has(marks, Mark.redirected) || has(marks, Mark.served)) {
    return word !== null && (hasId || /^\d+\/?$/.test(rest));
  }
  return word ? rest !== '' || parameters.length > 0 : hasId && has(marks, Mark.temporary);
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
