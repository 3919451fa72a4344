// How the search migration makes texts, grams and sort keys. It is a copy of the service's rules of
// that time, so that it gives the same rows whatever becomes of those. It must never change.

import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

export const GROUP_SIZE = 32;

type Optional = 'title' | 'alt' | 'caption' | 'source' | 'sourceKey' | 'path';
export type SearchedFile = { id: string; seq: number; name: string } & Record<
  Optional,
  string | null
>;

const PLAIN: Partial<Record<string, string>> = {
  ...{ æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ħ: 'h', ŧ: 't', ŋ: 'n', ĸ: 'q' },
  ...{ ə: 'e', ǝ: 'e', ɛ: 'e', ɔ: 'o', ɓ: 'b', ƀ: 'b', ɗ: 'd', ɖ: 'd', ƒ: 'f', ǥ: 'g', ɨ: 'i' },
  ...{ ƙ: 'k', ɲ: 'n', ʉ: 'u', ƴ: 'y', ƶ: 'z', ʒ: 'z', ς: 'σ', ґ: 'г', ٱ: 'ا' },
};
const SPECIAL_LETTER = new RegExp(`[${Object.keys(PLAIN).join('')}]`, 'g');

const OPTIONAL_MARK =
  /[\u0300-\u036f]|[\u1ab0-\u1aff]|[\u1dc0-\u1dff]|[\ufe20-\ufe2f]|(?=\p{Mn})[\u0591-\u06ed]/gu;
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\u0640]/gu;

const withPlainPunctuation = (text: string): string =>
  text
    .replace(/[‘’‚‛‹›′´ʹʻʼʾʿ׳]/g, "'")
    .replace(/[“”„‟«»″ʺ״]/g, '"')
    .replace(/[‐‑‒–—―−]/g, '-')
    .replace(/[⁄∕]/g, '/');

export function fold(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  const split = withPlainPunctuation(withPlainPunctuation(text).normalize('NFKD'));
  return split
    .replace(OPTIONAL_MARK, '')
    .replace(INVISIBLE, '')
    .toLowerCase()
    .toUpperCase()
    .toLowerCase()
    .replace(SPECIAL_LETTER, (letter) => PLAIN[letter] ?? letter)
    .normalize('NFC');
}

const SORTED_BYTES = 400;

export function naturalKey(text: string): string {
  const natural = fold(text)
    .replaceAll('/', '\x01')
    .replace(/0*(\d+)/g, (_, digits: string) => String(digits.length).padStart(3, '0') + digits);
  return Buffer.from(natural).toString('hex', 0, SORTED_BYTES);
}

const decoded = (text: string): string =>
  text
    .replace(/(?:%[0-9a-f]{2})+/gi, (run) => {
      const bytes = Buffer.from(run.replaceAll('%', ''), 'hex');
      return isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, 'windows-1252');
    })
    .replaceAll('\0', '%00');

export function searchTextOf(file: SearchedFile, addresses: string[]): string {
  const pieces = [
    ...addresses,
    file.source?.replace(/^https?:\/\//i, ''),
    file.path,
    /^[^ :][^:]*:\/(.*)/s.exec(file.sourceKey ?? '')?.[1],
    ...[file.name, file.title, file.alt, file.caption],
  ];
  let text = '';
  for (const piece of pieces) {
    if (!piece) continue;
    for (const form of piece.includes('%') ? [piece, decoded(piece)] : [piece]) {
      const line = fold(form).replaceAll('\\', '/');
      if (text.length > 10_000 || !text.includes(line)) text += `${line}\n`;
    }
  }
  return text;
}

const extended = (gram: number, code: number): number =>
  (Math.imul(gram, 65_599) + code) & 0x3fffffff;

export function gramsOfTexts(texts: string[]): string {
  const grams = new Set<number>();
  for (const text of texts) {
    for (let at = 0, one = 0, two = 0; at < text.length; at += 1) {
      const code = text.charCodeAt(at);
      if (code === 0x20 || code === 0x0a) {
        one = two = 0;
        continue;
      }
      const three = two && code < 0x2e80 ? extended(two, code) : 0;
      two = one && extended(one, code);
      one = code;
      grams.add(one);
      if (two) grams.add(two);
      if (three) grams.add(three);
      if (grams.size > 30_000) return '0';
    }
  }
  return [...grams].join(' ');
}
