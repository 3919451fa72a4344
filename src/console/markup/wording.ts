import type { z } from 'zod';
import { formatCount } from '../../platform/text/amounts.js';

/** What the API's messages call an option, and what the console's forms call it. */
const FORM_WORDS: [api: RegExp, form: string][] = [
  [/ See \/api\/docs for what is taken\.| \/api\/\w+ lists those that are kept\./g, ''],
  [/ For example: \{.*/gs, ''],
  [/\breplace=true\b/g, '“Let the manifest overrule what is here”'],
  [/\bmode=copy\b/g, '“As copies in the store”'],
  [/\bmode=in-place\b/g, '“In place, in the root”'],
  [/\bvisibility=(public|private)\b/g, '“All $1”'],
  [/\bleave out mode or baseUrl\b/g, 'keep copies, or clear “Download from”'],
  [/\baliasTemplate=(?=\S)/g, 'the “Old address template” '],
  [/(?<=^| )stripPrefix\b/g, '“Prefixes to strip”'],
  [/(?<=^| )aliasPrefix\b/g, '“Old address prefix”'],
  [/(?<=^| )aliasTemplate\b/g, '“Old address template”'],
  [/(?<=^| )baseUrl\b/g, '“Download from”'],
  [/(?<=^| )privateRoles\b/g, '“Private roles”'],
  [/\b(The|an|no) alias\b(?![-/]|\.\w)/g, '$1 old address'],
];

/** A message of the API, with the labels of the console's forms for its options. */
export const inFormWords = (text: string): string =>
  FORM_WORDS.reduce((result, [api, form]) => result.replace(api, form), text);

const VALIDATOR_TEXT = /^(Too big|Too small|Invalid|Unrecognized)\b/;

/** What is wrong with a field. A message that its schema gives is better than a general one. */
export function issueInWords(issue: z.core.$ZodIssue): string {
  if (!VALIDATOR_TEXT.test(issue.message)) return issue.message;
  switch (issue.code) {
    case 'too_big':
      return withinLimit('at most', issue.origin, issue.maximum);
    case 'too_small':
      return issue.origin === 'string' && issue.minimum === 1
        ? 'this cannot be empty'
        : withinLimit('at least', issue.origin, issue.minimum);
    case 'invalid_type':
      return ['int', 'number'].includes(issue.expected) ? 'give a whole number' : 'fill this in';
    case 'invalid_value':
      return 'choose one from the list';
    case 'invalid_format':
      return issue.format === 'url' ? 'give a full URL' : 'this is not in the form that it needs';
    default:
      return 'this value cannot be used';
  }
}

function withinLimit(side: string, origin: string, limit: number | bigint): string {
  const amount = `${side} ${formatCount(Number(limit))}`;
  if (origin === 'string') return `use ${amount} characters`;
  if (origin === 'array') return `there can be ${amount} of these`;
  return Math.abs(Number(limit)) === Number.MAX_SAFE_INTEGER
    ? 'this number is too large'
    : `give a number of ${amount}`;
}
