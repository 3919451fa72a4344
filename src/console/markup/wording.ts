import type { z } from 'zod';
import { formatCount } from '../../platform/text/amounts.js';
import { LABELS, MODES, VISIBILITIES } from './option-labels.js';

type Rewording = [api: RegExp, form: string];

/** The others, such as `root`, are ordinary words too. */
const NAMED_OPTIONS = [
  'stripPrefix',
  'aliasPrefix',
  'aliasTemplate',
  'baseUrl',
  'privateRoles',
] as const;

const choicesOf = (option: string, labels: Record<string, string>): Rewording[] =>
  Object.entries(labels).map(([value, label]) => [
    new RegExp(`\\b${option}=${value}\\b`, 'g'),
    `“${label}”`,
  ]);

/** What the API's messages call an option, and what the console's forms call it. */
const FORM_WORDS: Rewording[] = [
  [/ See \/api\/docs for what is taken\.| \/api\/\w+ lists those that are kept\./g, ''],
  [/ For example: \{.*/gs, ''],
  [/\breplace=true\b/g, `“${LABELS.replace}”`],
  ...choicesOf('mode', MODES),
  ...choicesOf('visibility', { public: VISIBILITIES.public, private: VISIBILITIES.private }),
  [/\bleave out mode or baseUrl\b/g, `keep copies, or clear “${LABELS.baseUrl}”`],
  [/\baliasTemplate=(?=\S)/g, `the “${LABELS.aliasTemplate}” `],
  ...NAMED_OPTIONS.map((name): Rewording => [
    new RegExp(`(?<=^| )${name}\\b`, 'g'),
    `“${LABELS[name]}”`,
  ]),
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
