import type { z } from 'zod';
import { isProblem, type Problem } from '../../platform/errors/problem.js';
import type { FormState } from '../markup/fields.js';
import { inFormWords, issueInWords } from '../markup/wording.js';
import type { Values } from './form.js';

export interface InvalidForm extends FormState {
  status: number;
}

/**
 * The form to show again after `error`. A message that names none of `fields` goes beside the
 * first. An error that is not a `Problem` is rethrown.
 */
export function invalidForm(
  error: unknown,
  values: Values,
  fields: readonly [string, ...string[]],
): InvalidForm {
  if (!isProblem(error)) throw error;
  const errors: FormState['errors'] = {};
  for (const [field, detail] of faultsOf(error)) {
    const name = fields.find((known) => known === field) ?? fields[0];
    errors[name] ??= asSentence(inFormWords(detail));
  }
  return { values, errors, status: error.status };
}

function faultsOf({ members, cause, detail }: Problem): [field: unknown, detail: string][] {
  if (!members.errors || !Array.isArray(cause)) return [[null, detail]];
  // A number may be past both the validator's own limit and the field's, which says more.
  const isGeneral = (issue: z.core.$ZodIssue): number => Number('note' in issue);
  return (cause as z.core.$ZodIssue[])
    .toSorted((a, b) => isGeneral(a) - isGeneral(b))
    .map((issue) => [issue.path[0], issueInWords(issue)]);
}

const asSentence = (text: string): string =>
  text.replace(/^./, (letter) => letter.toUpperCase()).replace(/(?<=[\p{L}\d”"])$/u, '.');
