// Stored search texts and sort keys are made with these, so a change needs a migration.

/** Letters that Unicode does not split into a plain letter and an accent. */
const PLAIN: Partial<Record<string, string>> = {
  ...{ æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ħ: 'h', ŧ: 't', ŋ: 'n', ĸ: 'q' },
  ...{ ə: 'e', ǝ: 'e', ɛ: 'e', ɔ: 'o', ɓ: 'b', ƀ: 'b', ɗ: 'd', ɖ: 'd', ƒ: 'f', ǥ: 'g', ɨ: 'i' },
  ...{ ƙ: 'k', ɲ: 'n', ʉ: 'u', ƴ: 'y', ƶ: 'z', ʒ: 'z', ς: 'σ', ґ: 'г', ٱ: 'ا' },
};
const SPECIAL_LETTER = new RegExp(`[${Object.keys(PLAIN).join('')}]`, 'g');

/** Accents, and the vowel marks of Hebrew and Arabic. Those of other scripts are part of the word. */
const OPTIONAL_MARK =
  /[\u0300-\u036f]|[\u1ab0-\u1aff]|[\u1dc0-\u1dff]|[\ufe20-\ufe2f]|(?=\p{Mn})[\u0591-\u06ed]/gu;
/** Soft hyphens, joiners, direction marks, and the stroke that stretches an Arabic word. */
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\u0640]/gu;

const withPlainPunctuation = (text: string): string =>
  text
    .replace(/[‘’‚‛‹›′´ʹʻʼʾʿ׳]/g, "'")
    .replace(/[“”„‟«»″ʺ״]/g, '"')
    .replace(/[‐‑‒–—―−]/g, '-')
    .replace(/[⁄∕]/g, '/');

/** Text as it is compared: without case, accents, ligatures or typographic punctuation. */
export function fold(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  // Twice, since decomposing both breaks some quotation marks apart and reveals others.
  const split = withPlainPunctuation(withPlainPunctuation(text).normalize('NFKD'));
  return (
    split
      .replace(OPTIONAL_MARK, '')
      .replace(INVISIBLE, '')
      // By way of the capitals, which turn ß into SS and ı into I.
      .toLowerCase()
      .toUpperCase()
      .toLowerCase()
      .replace(SPECIAL_LETTER, (letter) => PLAIN[letter] ?? letter)
      .normalize('NFC')
  );
}

const SORTED_BYTES = 400;

/** Puts `page2` before `page10`, and a folder's files together. As hex, every collation agrees. */
export function naturalKey(text: string): string {
  const natural = fold(text)
    .replaceAll('/', '\x01')
    .replace(/0*(\d+)/g, (_, digits: string) => String(digits.length).padStart(3, '0') + digits);
  return Buffer.from(natural).toString('hex', 0, SORTED_BYTES);
}
