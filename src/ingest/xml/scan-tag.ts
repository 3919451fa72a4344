import { NODE_CHARS, type FaultLimits, type Limits } from '../limits.js';
import { isHtmlName } from './html-names.js';

const NAME_START = String.raw`:_A-Za-z\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u02FF\u0370-\u037D\u037F-\u1FFF\u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\u200C-\u200D`;
/** XML 1.0 section 2.3, as far as sax goes. Anything longer is data after a stray `<`. */
const NAME = String.raw`[${NAME_START}][\u0300-\u036F${NAME_START}\u00B7\u203F-\u2040.\d-]{0,9999}`;
const SPACE = String.raw`[ \t\n]`;
const sticky = (source: string): RegExp => new RegExp(source, 'y');

const TAG_NAME = sticky(NAME);
const END_OF_TAG = sticky(`${SPACE}*/?>`);
const ATTRIBUTE = sticky(`${SPACE}+(${NAME})${SPACE}*=${SPACE}*["']`);
const UNFINISHED = sticky(`${SPACE}*(?:/|${NAME}${SPACE}*(?:=${SPACE}*)?)?$`);
const UNQUOTED = sticky(`${SPACE}+${NAME}${SPACE}*=`);
const SPACES = sticky(`${SPACE}*`);
const VALUE_STOP = { '"': /["<&\t\n]/g, "'": /['<&\t\n]/g };
const INNER_TAG = /<\/?([A-Za-z][\w:]{0,40})(?=[\s/>])/y;
const INNER_TAG_CHARS = 50;

export type Scan =
  /** `values` are the ranges of attribute values that cannot be passed on as they are. */
  | { kind: 'start' | 'empty' | 'end'; name: string; end: number; values?: [number, number][] }
  | { kind: 'broken'; name: string; at: number; detail: string }
  | { kind: 'past-limit'; limit: keyof FaultLimits }
  | { kind: 'text' | 'unfinished' };

function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

/** Reads the tag that the `<` at `start` begins, if it begins one. */
export function scanTag(text: string, start: number, limits: Limits, last: boolean): Scan {
  const isEnd = text[start + 1] === '/';
  // sax has always let a space follow "</".
  const nameAt = isEnd ? endOf(SPACES, text, start + 2) : start + 1;
  let at = endOf(TAG_NAME, text, nameAt);
  if (at === -1) return nameAt < text.length ? { kind: 'text' } : unfinished(text, start, limits);
  const name = text.slice(nameAt, at);
  if (text[at] === '>') return { kind: isEnd ? 'end' : 'start', name, end: at + 1 };
  if (isEnd) {
    at = endOf(SPACES, text, at);
    if (text[at] === '>') return { kind: 'end', name, end: at + 1 };
    return at < text.length ? { kind: 'text' } : unfinished(text, start, limits);
  }

  const broken = (detail: string): Scan => {
    return { kind: 'broken', name, at: endOf(SPACES, text, at), detail };
  };
  const seen = new Set<string>();
  let values: [number, number][] | undefined;
  for (;;) {
    ATTRIBUTE.lastIndex = at;
    const attribute = ATTRIBUTE.exec(text)?.[1];
    if (attribute === undefined) break;
    if (seen.has(attribute)) {
      return broken(`A tag has the attribute "${attribute.slice(0, 100)}" twice. Remove one.`);
    }
    seen.add(attribute);
    const from = ATTRIBUTE.lastIndex;
    const { end, isPlain } = scanValue(text, from, last);
    if (end === text.length) {
      const isPast = isPlain && end - from > limits.valueChars;
      return isPast ? { kind: 'past-limit', limit: 'valueChars' } : unfinished(text, start, limits);
    }
    if (text[end] === '<') {
      return broken('An attribute value holds a "<". Close its quote, or write it as "&lt;".');
    }
    if (seen.size * NODE_CHARS > limits.entryChars)
      return { kind: 'past-limit', limit: 'entryChars' };
    if (!isPlain) (values ??= []).push([from, end]);
    at = end + 1;
  }
  const end = endOf(END_OF_TAG, text, at);
  if (end !== -1) return { kind: text[end - 2] === '/' ? 'empty' : 'start', name, end, values };
  if (endOf(UNFINISHED, text, at) !== -1) return unfinished(text, start, limits);
  return endOf(UNQUOTED, text, at) === -1
    ? broken(`The tag <${name.slice(0, 100)}> is not well formed. Check its quotes and its ">".`)
    : broken('An attribute value is not in straight quotes. Write name="value".');
}

function unfinished(text: string, start: number, limits: Limits): Scan {
  const isPast = text.length - start > limits.entryChars;
  return isPast ? { kind: 'past-limit', limit: 'entryChars' } : { kind: 'unfinished' };
}

/** A value ends at its quote, or at a tag of the manifest's own if the quote is missing. */
function scanValue(text: string, from: number, last: boolean): { end: number; isPlain: boolean } {
  const stop = VALUE_STOP[text[from - 1] === '"' ? '"' : "'"];
  for (let at = from, isPlain = true; ; isPlain = false) {
    at = endOf(stop, text, at);
    if (at === -1) return { end: text.length, isPlain };
    const character = text[at - 1];
    if (character === '"' || character === "'") return { end: at - 1, isPlain };
    if (character !== '<') continue;
    if (!last && at + INNER_TAG_CHARS > text.length) return { end: text.length, isPlain };
    INNER_TAG.lastIndex = at - 1;
    const inner = INNER_TAG.exec(text)?.[1];
    if (inner !== undefined && !isHtmlName(inner)) return { end: at - 1, isPlain };
  }
}
