// A gram is a run of one, two or three characters, as a number. The index says which groups of files
// have each gram. Neighbouring files share most of theirs, so that costs an ingest far less than a
// list for each file would. It may name a group that has no match, and never leaves one out.
// Groups are stored, so a change here needs a migration.

export const GROUP_SIZE = 32;

/** The one gram of a group that has too many to list. Every search reads such a group. */
export const ANY_GRAM = 0;
const MAX_GRAMS_OF_GROUP = 30_000;

/** Enough to rule out nearly every group. */
const MAX_GRAMS_OF_QUERY = 48;

/** From here on, scripts have so many characters that two of them say enough. */
const FIRST_CJK = 0x2e80;
const [LINE_FEED, SPACE] = [0x0a, 0x20];

export const groupOf = (seq: number): number => Math.floor(seq / GROUP_SIZE);

export const seqsOfGroup = (group: number): number[] =>
  Array.from({ length: GROUP_SIZE }, (_, place) => group * GROUP_SIZE + place);

const extended = (gram: number, code: number): number =>
  (Math.imul(gram, 65_599) + code) & 0x3fffffff;

/** Tells of the grams that end at each character, 0 standing for none, until `visit` gives false. */
function walk(text: string, visit: (one: number, two: number, three: number) => boolean): void {
  let one = 0;
  let two = 0;
  for (let at = 0; at < text.length; at += 1) {
    const code = text.charCodeAt(at);
    if (code === SPACE || code === LINE_FEED) {
      one = two = 0;
      continue;
    }
    const three = two && code < FIRST_CJK ? extended(two, code) : 0;
    two = one && extended(one, code);
    one = code;
    if (!visit(one, two, three)) return;
  }
}

/** A group's grams as they are stored. */
export function gramsOfTexts(texts: string[]): string {
  const grams = new Set<number>();
  for (const text of texts) {
    walk(text, (one, two, three) => {
      grams.add(one);
      if (two) grams.add(two);
      if (three) grams.add(three);
      return grams.size <= MAX_GRAMS_OF_GROUP;
    });
  }
  return grams.size > MAX_GRAMS_OF_GROUP ? String(ANY_GRAM) : [...grams].join(' ');
}

/** Grams that any text with these words has. The longest are taken, since they are the rarest. */
export function gramsOfWords(words: string[]): number[] {
  const grams = new Set<number>();
  for (const word of words) {
    const longest: number[] = [];
    walk(word, (one, two, three) => longest.push(three || two || one) > 0);
    for (const gram of longest.slice(Math.min(2, longest.length - 1))) grams.add(gram);
  }
  const step = Math.ceil(grams.size / MAX_GRAMS_OF_QUERY);
  return [...grams].filter((_, at) => at % step === 0);
}
