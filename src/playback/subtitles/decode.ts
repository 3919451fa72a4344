import { isUtf8 } from 'node:buffer';
import { analyse } from 'chardet';
import iconv from 'iconv-lite';

const SAMPLE_BYTES = 32 * 1024;

/** The letters of each language beyond ASCII, by encoding. Among equals the first wins. */
const LATIN_ALPHABETS: Record<string, string[]> = {
  'windows-1252': [
    ...['àâæçéèêëîïôœùûü', 'äöüßé', 'áéíñóúü¿¡ºª', 'áàâãçéêíóôõúüºª', 'àèéìíòóùú', 'åäöéšž'],
    ...['æøåéóò', 'áðéíóúýþæöø', 'àçéèíïòóúü·', 'éèêëïóöüá', 'äöõüšž'],
  ],
  'windows-1250': [
    'ąćęłńóśźż',
    'áčďéěíňóřšťúůýž',
    'áäčďéíĺľňóôŕšťúýž',
    'áéíóöőúüű',
    'čćđšž',
    'ăâîşţ',
  ],
  'iso-8859-2': ['ąćęłńóśźż', 'áčďéěíňóřšťúůýž', 'áäčďéíĺľňóôŕšťúýž', 'čćđšž'],
  'windows-1254': ['çğıİöşüâî'],
  'windows-1257': ['ąčęėįšųūž', 'āčēģīķļņšūž'],
  macintosh: ['àâçéèêëîïôœùûü', 'äöüß', 'áéíñóúü¿¡'],
  cp850: ['àâçéèêëîïôùûü', 'äöüß', 'áéíñóúü¿¡'],
};
const PUNCTUATION = /[\u00a0–—‘’‚“”„…•]|(?<!\p{L})[«»£€°©®§½¼¾×]|[«»£€°©®™²³](?!\p{L})/gu;

/** Other scripts, in the order in which to try them on a text too short to tell by. */
const OTHER_SCRIPTS = [
  ...['windows-1251', 'koi8-r', 'iso-8859-5', 'windows-1253', 'windows-1255', 'windows-1256'],
  ...['iso-8859-6', 'windows-874', 'gb18030', 'big5', 'shift_jis', 'euc-jp', 'euc-kr'],
];

/** The Windows encodings that hold the same letters, and curly quotes besides. */
const SUPERSETS = new Map([
  ['iso-8859-1', 'windows-1252'],
  ['latin1', 'windows-1252'],
  ['iso-8859-7', 'windows-1253'],
  ['iso-8859-8', 'windows-1255'],
  ['iso-8859-9', 'windows-1254'],
]);

const supersetOf = (encoding: string): string => SUPERSETS.get(encoding) ?? encoding;

/** The text of a subtitle file, which seldom says what its encoding is. */
export function decodeText(bytes: Buffer, stated: string | null): string {
  const encoding =
    unicodeEncoding(bytes) ?? (stated && iconv.encodingExists(stated) ? stated : guess(bytes));
  const text = iconv.decode(bytes, supersetOf(encoding));
  // The one letter that the two Greek encodings put in different places.
  return supersetOf(encoding) === 'windows-1253' ? text.replaceAll('¶', 'Ά') : text;
}

/** Text in another encoding is next to never valid UTF-8, so this overrules what a server stated. */
function unicodeEncoding(bytes: Buffer): string | null {
  const start = bytes.toString('latin1', 0, 64);
  if (start.startsWith('\xff\xfe\0\0')) return 'utf-32le';
  if (start.startsWith('\0\0\xfe\xff')) return 'utf-32be';
  if (/^\xff\xfe|^([^\0]\0){4}/.test(start)) return 'utf-16le';
  if (/^\xfe\xff|^(\0[^\0]){4}/.test(start)) return 'utf-16be';
  if (start.startsWith('\xef\xbb\xbf') || isUtf8(bytes)) return 'utf-8';
  // UTF-8 with a few bad bytes, such as a file that was cut short.
  const text = bytes.toString('utf8', 0, SAMPLE_BYTES);
  const bad = count(text, /\uFFFD/g);
  return bad > 0 && count(text, /[^\0-\x7f]/g) > 10 * bad ? 'utf-8' : null;
}

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.join('').length ?? 0;

/** Times and numbers would drown the few letters that tell, so it looks only at lines with those. */
function guess(bytes: Buffer): string {
  const lines = bytes.toString('latin1').split(/[\r\n]+/);
  const telling = lines.filter((line) => /[\x80-\xff]/.test(line)).join('\n');
  const text = telling.slice(0, SAMPLE_BYTES);
  const sample = Buffer.from(text, 'latin1');
  const [high, latin] = [count(text, /[\x80-\xff]/g), latinEncoding(sample)];
  // Accented letters stand among plain ones, whereas other scripts fill whole words.
  const isScattered = count(text, /[\x80-\xff]{3,}/g) < 0.4 * high;
  const fitsExactly = latin.foreign < 0.5 && count(text, /[a-z]/gi) > high;
  return (isScattered || fitsExactly ? null : otherScript(sample)) ?? latin.encoding;
}

/** The one under which the fewest letters are foreign to some language. It needs only a word or two. */
function latinEncoding(sample: Buffer): { encoding: string; foreign: number } {
  let best = { encoding: 'windows-1252', foreign: Infinity };
  for (const [encoding, alphabets] of Object.entries(LATIN_ALPHABETS)) {
    const text = iconv.decode(sample, encoding);
    const letters = text.replace(PUNCTUATION, '').match(/[^\0-\x7f]/g) ?? [];
    // A dash or a quote between two letters is more likely a letter of another encoding.
    const oddities = text.match(/\p{L}[‚„“”•]\p{L}|\p{Ll}(?=[^\0-\x7f])\p{Lu}/gu)?.length ?? 0;
    for (const alphabet of alphabets) {
      const known = alphabet + alphabet.toUpperCase();
      const misses = letters.filter((letter) => !known.includes(letter)).length + oddities;
      // A Western text often names someone from the next country, so the others must do far better.
      const foreign = encoding === 'windows-1252' ? misses / 2 : misses + 0.25;
      if (foreign < best.foreign) best = { encoding, foreign };
    }
  }
  return best;
}

function otherScript(sample: Buffer): string | null {
  const matches = analyse(sample).map(
    ({ name, confidence }) => [supersetOf(name.toLowerCase()), confidence] as const,
  );
  const confidences = new Map(matches.toReversed());
  const scores = OTHER_SCRIPTS.flatMap((encoding) => {
    const text = iconv.decode(sample, encoding).slice(0, -1);
    const isPossible = count(text, /[\uFFFD\x80-\x9f\p{Co}]/gu) <= text.length / 200;
    const casing = count(text, /\p{Ll}\p{Lu}/gu) / text.length;
    return isPossible ? { encoding, score: (confidences.get(encoding) ?? 0) - 200 * casing } : [];
  });
  return scores.sort((a, b) => b.score - a.score)[0]?.encoding ?? null;
}
