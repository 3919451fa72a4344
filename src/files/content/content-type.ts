import { extname } from 'node:path';
import knownTypes from 'mime-db';
import { lookup } from 'mime-types';
import { pictureType } from './picture-type.js';

/** How much of a file's start is enough to tell its type and, nearly always, a picture's size. */
export const HEAD_BYTES = 64 * 1024;

const FALLBACK_TYPE = 'application/octet-stream';

/** Registered types that describe a transfer, not a file. */
const SAYS_NOTHING = /^(application\/(octet-stream|x-www-form-urlencoded)$|multipart\/)/;

/** Old or rare spellings, and the one that every browser plays or shows. */
const PREFERRED = new Map([
  ['application/mp4', 'video/mp4'],
  ['audio/mp3', 'audio/mpeg'],
  ['audio/wave', 'audio/wav'],
  ['audio/x-aac', 'audio/aac'],
  ['audio/x-flac', 'audio/flac'],
  ['audio/x-m4a', 'audio/mp4'],
  ['audio/x-wav', 'audio/wav'],
  ['image/pjpeg', 'image/jpeg'],
  ['image/x-ms-bmp', 'image/bmp'],
  ['video/matroska', 'video/x-matroska'],
  ['video/x-m4v', 'video/mp4'],
]);

/** `download.php` names the script that sent the file, and an `.svgz` is not SVG until unpacked. */
const MISLEADING_EXTENSIONS = new Set(['.php', '.asp', '.aspx', '.jsp', '.cgi', '.svgz']);

const essenceOf = (text: string): string => (text.split(';', 1)[0] ?? '').trim().toLowerCase();

function telling(type: string): string | null {
  return SAYS_NOTHING.test(type) ? null : (PREFERRED.get(type) ?? type);
}

/**
 * A declared type in lower case and without parameters, or `null` when it is generic, malformed or
 * unknown. Text is taken to be UTF-8, so only another charset is kept.
 */
export function declaredType(text: string | null | undefined): string | null {
  if (!text) return null;
  const essence = essenceOf(text);
  const type = Object.hasOwn(knownTypes, essence) ? telling(essence) : null;
  if (!type?.startsWith('text/')) return type;
  const charset = /;\s{0,8}charset="?([\w.:-]{1,40})"?\s*(?:;|$)/i.exec(text)?.[1]?.toLowerCase();
  return charset && !/^(utf-?8|(us-)?ascii)$/.test(charset) ? `${type}; charset=${charset}` : type;
}

export function typeByName(name: string): string | null {
  const extension = extname(name).toLowerCase();
  const type = !MISLEADING_EXTENSIONS.has(extension) && lookup(extension);
  return type ? telling(type) : null;
}

/** Kept, since even a repeated `import()` costs as much as the sniffing. */
let fileType: Promise<typeof import('file-type')> | undefined;

async function typeByContent(head: Buffer): Promise<string | null> {
  const picture = pictureType(head);
  // Camera raw files are TIFF inside, and the library tells them apart.
  if (picture && picture !== 'image/tiff') return picture;
  if (/^(\uFEFF)?WEBVTT(\s|$)/.test(head.toString('utf8', 0, 10))) return 'text/vtt';

  const { fileTypeFromBuffer } = await (fileType ??= import('file-type'));
  // It throws when a structure runs past the head, which only means that it cannot tell.
  const found = await fileTypeFromBuffer(head).catch(() => undefined);
  // It takes two letters for a bitmap and four bytes for an icon; `pictureType` has looked closer.
  if (!found || found.ext === 'bmp' || found.ext === 'ico') return picture;
  return telling(essenceOf(found.mime));
}

export interface TypeEvidence {
  declared?: string | null;
  name: string;
  /** The first `HEAD_BYTES` of the file, or all of a shorter one. */
  head: Buffer;
}

export async function resolveContentType({ declared, name, head }: TypeEvidence): Promise<string> {
  return declaredType(declared) ?? typeByName(name) ?? (await typeByContent(head)) ?? FALLBACK_TYPE;
}
