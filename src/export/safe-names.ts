import { posix } from 'node:path';

// Names that Windows, macOS and Linux all take, and tell apart.

/** With a short folder around the export, a path stays under the 260 characters of Windows. */
export const MAX_NAME_CHARACTERS = 90;
/** File systems count up to 255 bytes, and some do so after they decompose a name. */
const BYTES_PER_CHARACTER = 2.5;
const MAX_EXTENSION_CHARACTERS = 16;

/** What some system refuses, and what reorders text. Before a digit, `~` may be another's 8.3 name. */
const UNSAFE = /[<>:"/\\|?*\p{Cc}\p{Cn}\p{Co}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\uFEFF]|~(?=\d)/gu;
/** Windows takes these for devices, with any extension. */
const DEVICE = /^(?=(?:con|conin\$|conout\$|prn|aux|nul|(?:com|lpt)[\d¹²³]) *(?:\.|$))/i;

export const fitsIn = (text: string, characters: number): boolean =>
  text.length <= characters &&
  Buffer.byteLength(text.normalize('NFD')) <= characters * BYTES_PER_CHARACTER;

/** One segment of a path. `mark` goes before the extension, to tell it from another. */
export function safeName(given: string, mark = ''): string {
  // A dot in front would hide the file, or make it a server's configuration.
  const name = given
    .normalize('NFC')
    .replace(UNSAFE, '_')
    .replace(/^\s+|[\s.]+$/g, '')
    .replace(/^\./, '_');
  const found = posix.extname(name);
  const extension = fitsIn(found, MAX_EXTENSION_CHARACTERS) ? found : '';
  const ending = (mark && ` (${mark.replace(UNSAFE, '_')})`) + extension;
  const stem = Array.from(name.slice(0, name.length - extension.length));
  stem.splice(MAX_NAME_CHARACTERS);
  // One character is kept free for the prefix of a device's name.
  while (stem.length > 0 && !fitsIn(stem.join('') + ending, MAX_NAME_CHARACTERS - 1)) stem.pop();
  return ((stem.join('').replace(/[\s.]+$/, '') || '_') + ending).replace(DEVICE, '_');
}

/** The same for all names that some file system takes for one. */
export const foldedName = (name: string): string =>
  name
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .normalize('NFD')
    .toLowerCase()
    .toUpperCase()
    .normalize('NFD');
