import { extname } from 'node:path';
import knownTypes from 'mime-db';
import { extension, lookup } from 'mime-types';
import { typeTraits } from '../../http/media-type.js';
import { charsetIn, charsetOf, lastCharacterAt, UNKNOWN_CHARSET } from './charset.js';
import { pictureType } from './picture-type.js';
import { couldBeText, isRunnable, isSameFormat } from './type-conflict.js';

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

/** Programs that old servers ran to send a file. A few are also files that people offer. */
const SCRIPT_NAME =
  /\.(?:php\d?|phtml|as[hmp]x|asp|axd|jspx?|do|action|cf[mc]|f?cgi|pl|py|rb|sh|exe|dll|nsf)$/i;

/** Where the first extension that is registered for a type is not the one that people use. */
const USUAL_EXTENSIONS = new Map([
  ['audio/aac', 'aac'],
  ['audio/flac', 'flac'],
  ['audio/mpeg', 'mp3'],
  ['audio/ogg', 'ogg'],
  ['video/quicktime', 'mov'],
  ['video/vnd.avi', 'avi'],
]);

const withCharset = (type: string, charset: string | null): string =>
  charset ? `${type}; charset=${charset}` : type;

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
  return withCharset(type, charsetIn(text));
}

export function typeByName(name: string): string | null {
  const ending = extname(name).toLowerCase();
  // A camcorder's raw tape, which has neither a registered extension nor a signature.
  if (ending === '.dv') return 'video/dv';
  const type = !MISLEADING_EXTENSIONS.has(ending) && lookup(ending);
  return type ? telling(type) : null;
}

export const isScriptName = (name: string): boolean => SCRIPT_NAME.test(extname(name));

/** Whether a name has an extension that can be believed. */
export const tellsType = (name: string): boolean =>
  !isScriptName(name) && typeByName(name) !== null;

export function extensionFor(type: string): string | null {
  return type === FALLBACK_TYPE ? null : (USUAL_EXTENSIONS.get(type) ?? (extension(type) || null));
}

/** Kept, since even a repeated `import()` costs as much as the sniffing. */
let fileType: Promise<typeof import('file-type')> | undefined;

export async function typeByContent(head: Buffer): Promise<string | null> {
  const picture = pictureType(head);
  // Camera raw files are TIFF inside, and Motion JPEG 2000 is JP2. The library tells them apart.
  if (picture && picture !== 'image/tiff' && picture !== 'image/jp2') return picture;
  if (/^(\uFEFF)?WEBVTT(\s|$)/.test(head.toString('utf8', 0, 10))) return 'text/vtt';

  const { fileTypeFromBuffer } = await (fileType ??= import('file-type'));
  // It throws when a structure runs past the head, which only means that it cannot tell.
  const found = await fileTypeFromBuffer(head).catch(() => undefined);
  // It takes two letters for a bitmap and four bytes for an icon; `pictureType` has looked closer.
  if (!found || found.ext === 'bmp' || found.ext === 'ico') return picture;
  return telling(essenceOf(found.mime));
}

export interface TypeEvidence {
  /** By a manifest or an upload. */
  declared?: string | null;
  name: string;
  /** The first `HEAD_BYTES` of the file, or all of a shorter one. */
  head: Buffer;
  /** All of a longer file. Without it, the head has to answer for a text's charset. */
  whole?: () => AsyncIterable<Buffer>;
  /** For a download, the Content-Type that it came with, or `null`. */
  sent?: string | null;
}

export async function resolveContentType(evidence: TypeEvidence): Promise<string> {
  const type = await essenceFor(evidence);
  const isText = type.startsWith('text/');
  const stated = charsetIn(evidence.declared) ?? charsetIn(evidence.sent);
  // Such as subtitles and scripts. These are never labelled UTF-8 unasked.
  const isTextual = type.startsWith('application/') && typeTraits(type).compressible;
  if (!isText && !(isTextual && stated)) return type;

  const { head, whole } = evidence;
  const uncut = head.length < HEAD_BYTES ? head : head.subarray(0, lastCharacterAt(head));
  const charset = await charsetOf({ stated, head: uncut, whole });
  return withCharset(type, isText || charset !== UNKNOWN_CHARSET ? charset : null);
}

async function essenceFor({ declared, name, head, sent }: TypeEvidence): Promise<string> {
  const named = typeByName(name);
  const isNameSure = tellsType(name);
  // Old servers often get types wrong, so theirs counts only when the name does not tell.
  const claim = declaredType(declared) ?? (isNameSure ? null : declaredType(sent));
  const claimed = claim ? essenceOf(claim) : named;
  if (claimed === null) return (await typeByContent(head)) ?? FALLBACK_TYPE;

  // An address such as /play/5 is a script's too.
  const mayBeWrong = isNameSure ? claimed !== named : sent !== undefined || isScriptName(name);
  if (!mayBeWrong || (claimed.startsWith('text/') && couldBeText(head))) return claimed;
  const found = await typeByContent(head);
  if (found === null || isSameFormat(found, claimed)) return claimed;
  const winner = isNameSure && named ? named : found;
  return isSameFormat(winner, found) && !isRunnable(winner) ? winner : claimed;
}
