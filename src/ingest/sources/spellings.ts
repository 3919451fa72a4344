import { decodeEscapes } from '../../http/percent-decode.js';

const ONE_SPELLING = /^[\w ./()-]*$/;

/** The paths a source may stand for, in the order in which they are tried. */
export function spellingsOf(source: string): string[] {
  if (ONE_SPELLING.test(source)) return [source];
  const urlPath = fileUrlPath(source);
  const written = urlPath ?? source;
  const slashed = withSlashes(written);
  const decoded = withSlashes(decodePath(written));
  const plain = urlPath === null ? [written, slashed, decoded] : [decoded, written, slashed];
  const normalised = plain.flatMap((path) => [path.normalize('NFC'), path.normalize('NFD')]);
  return [...new Set([...plain, ...normalised])];
}

/** The one spelling that a source most likely means. */
export function plainSpelling(source: string): string {
  const urlPath = fileUrlPath(source);
  return withSlashes(urlPath === null ? source : decodePath(urlPath));
}

function withSlashes(path: string): string {
  return path.replaceAll('\\', '/');
}

/**
 * Not `new URL`: METS producers write `file://./scans/1.tif` and `file://scans/1.tif` for relative
 * paths, and leave `#` and `?` in names unescaped.
 */
function fileUrlPath(source: string): string | null {
  const prefix = /^file:(?:\/\/\/(?=\.\.?\/|[a-z]:)|\/\/localhost(?=\/)|\/\/)?/i.exec(source);
  return prefix ? source.slice(prefix[0].length) : null;
}

/** Latin-1, where web addresses use windows-1252: stored source keys were made with it. */
function decodePath(path: string): string {
  return decodeEscapes(path, 'latin1');
}
