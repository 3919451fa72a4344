/** How far ahead the reader looks to tell what damage means. */
export const LOOKAHEAD_CHARS = 1024 * 1024;

export interface Tag {
  kind: 'start' | 'empty' | 'end';
  name: string;
  /** The tag in well-formed XML. */
  xml: string;
  line: number;
}

/** A `<` and a name that make no well-formed tag. The rest of it follows as text. */
export interface BrokenTag {
  kind: 'broken';
  name: string;
  line: number;
  /** `none` if nothing but the name suggests a tag. */
  resembles: 'start' | 'empty' | 'none';
  detail: string;
  /** What follows the name, as far as it seems to be part of the tag. */
  rest: string;
}

/** Something that HTML in a text allows, and XML does not. */
export interface Oddity {
  kind: 'oddity' | 'declaration';
  line: number;
  detail: string;
}

/** Damage that its place does not excuse. */
export interface Flaw {
  kind: 'flaw';
  line: number;
  detail: string;
}

/** A string is well-formed XML without tags: text, CDATA, or comments that keep the line count. */
export type Token = string | Tag | BrokenTag | Oddity | Flaw;

/** Stands in for text that is dropped, so that sax's line numbers stay those of the input. */
export function silenced(text: string): string {
  let lines = 0;
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) lines += 1;
  return '<!--\n-->'.repeat(lines);
}

export const isSilent = (xml: string): boolean => xml.startsWith('<!--') || !/[^ \t\n]/.test(xml);
