import { isProblem } from '../../platform/errors/problem.js';
import type { FormState } from '../markup/fields.js';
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
  const named = error.members.errors as { field: string; detail: string }[] | undefined;
  const errors: FormState['errors'] = {};
  for (const { field, detail } of named ?? [{ field: '', detail: error.detail }]) {
    const name = fields.find((known) => known === field.split('.')[0]) ?? fields[0];
    errors[name] ??= asSentence(detail);
  }
  return { values, errors, status: error.status };
}

const asSentence = (text: string): string =>
  text.replace(/^./, (letter) => letter.toUpperCase()).replace(/(?<=[\p{L}\d])$/u, '.');
