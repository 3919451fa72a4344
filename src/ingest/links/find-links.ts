import { unescapeText } from './unescape-text.js';

// Links sit in HTML, CSS, shortcodes, JSON, serialised PHP and prose, often one inside another. No
// parser reads them all, so this looks for the places where an address can start.

const MAX_LINK_CHARS = 2000;

const LINK_ATTRIBUTE = String.raw`(?:src|href|srcset|poster|background|data-(?:original|lazy|bg))`;
const START = new RegExp(
  [
    String.raw`(?<named>(?:${LINK_ATTRIBUTE}\s{0,9}=|url\(|\]\()\s{0,9}["']?\s{0,9})`,
    String.raw`https?:\/\/`,
    String.raw`(?<![^\s"'=(,|>[\]])(?:\/\/[\w-]|www\.|(?:\.{0,2}\/){0,9}wp-content\/)`,
    String.raw`(?<![^"'=])(?:\.\.?)?\/[^\s/>"'*]`,
  ].join('|'),
  'gi',
);
const UP_TO = {
  '"': /[^"<>\n]*/y,
  "'": /[^'<>\n]*/y,
  ')': /(?:[^"'<>\n()]|\([^"'<>\n()]{0,40}\)){0,2001}/y,
};
/** A path with no spaces. It may hold an apostrophe, or the narrow space of a Mac's screenshot. */
const WORD = /(?:\u202f|[^\s"'<>?#|\\[\]{}`“”″«»]|(?<!\.\w{2,5})'(?=\w)){0,2001}/y;
const ENDS_IN_EXTENSION = /\.[a-z\d]{1,12}$/i;
/** Where one address ends and another follows without a space. */
const NEXT_IN_WORD = /(?<=\.[a-z\d]{2,5})(?:[,;](?=https?:|\.{0,2}\/|wp-content)|\)|&\w+=)/i;
/** Text that goes on after an address, in a value that only starts with one. */
const SEVERAL = /\.[a-z][a-z\d]{1,4}(?:[,;|]|\s+(?:[\d.]+[wx]\b|\/))|\s(?:https?:)?\/\/|\|/i;
/** What comes between the addresses of a `srcset` or another list. */
const SEPARATOR =
  /(?:[?#][^\s"'<>,|]{0,200})?(?:\s{1,9}[\d.]{1,9}[wx]\s{0,9},|[,|](?=\s{0,99}\.{0,2}\/))\s{0,99}/y;
/** Plugins note where a file is on the disk, and posts about computers quote such paths. */
const SERVER_PATH = /^\/(?:home\d?|var|srv|usr|etc|tmp|opt|mnt|www|nas|Users|bitnami|path\/to)\//;

/** Every address in a text that may be that of a file, without its query or fragment. */
export function findLinks(written: string): string[] {
  const text = unescapeText(written);
  if (!text.includes('.')) return [];
  const links: string[] = [];
  START.lastIndex = 0;
  for (let match = START.exec(text); match; match = START.exec(text)) {
    const isNamed = match.groups?.named !== undefined;
    const afterMatch = START.lastIndex;
    let at = isNamed ? afterMatch : match.index;
    for (;;) {
      const link = linkAt(text, at);
      at += link.length;
      const isLink = isNamed || !SERVER_PATH.test(link);
      const isWhole = link.length <= MAX_LINK_CHARS;
      if (isLink && isWhole && hasExtension(link)) links.push(link);
      SEPARATOR.lastIndex = at;
      if (link === '' || !SEPARATOR.test(text)) break;
      at = SEPARATOR.lastIndex;
    }
    START.lastIndex = Math.max(at, afterMatch);
  }
  return links;
}

function linkAt(text: string, at: number): string {
  const before = text[at - 1];
  const isCss = before === '(' && text.slice(Math.max(at - 4, 0), at).toLowerCase() === 'url(';
  const closer = before === '"' || before === "'" ? before : isCss ? ')' : undefined;
  if (closer !== undefined) {
    // Between quotes, a file's name may hold spaces and brackets.
    const value = run(UP_TO[closer], text, at);
    const path =
      value
        .slice(0, MAX_LINK_CHARS + 1)
        .split(/[?#]/, 1)[0]
        ?.trimEnd() ?? '';
    const isClosed = text[at + value.length] === closer;
    if (isClosed && hasExtension(path) && !SEVERAL.test(path)) return path;
  }
  const word = run(WORD, text, at);
  const next = word.search(NEXT_IN_WORD);
  return next === -1 ? withoutPunctuation(word) : word.slice(0, next);
}

function run(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.test(text) ? text.slice(at, pattern.lastIndex) : '';
}

const hasExtension = (link: string): boolean => ENDS_IN_EXTENSION.test(link.slice(-13));

function withoutPunctuation(word: string): string {
  let end = word.length;
  while (end > 0 && '.,;:!)*’…。、，）'.includes(word.charAt(end - 1))) end--;
  return end === 0 ? word : word.slice(0, end);
}
