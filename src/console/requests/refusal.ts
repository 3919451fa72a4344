import { isProblem } from '../../platform/errors/problem.js';
import type { FormState } from '../markup/fields.js';
import type { Values } from './form.js';

export interface Refusal extends FormState {
  status: number;
}

/**
 * The form as it should come back after `error`. A message that names no field of `fields` goes
 * beside the first. Anything but a problem is thrown again.
 */
export function refusalOf(
  error: unknown,
  values: Values,
  fields: readonly [string, ...string[]],
): Refusal {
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
