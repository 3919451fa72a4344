import { createHash } from 'node:crypto';
import type { Values } from './form.js';

/** A browser sends every line break as CRLF. */
const fingerprint = (value = ''): string =>
  createHash('sha256').update(value.replace(/\r\n?/g, '\n')).digest('hex').slice(0, 12);

/** A one-line input would drop line breaks, which would then look like an edit. */
export const onOneLine = (text: string): string => text.replace(/[\r\n]+/g, ' ');

/** Adds `shown`, which remembers the values that a form began with. */
export const withShown = (fields: readonly string[], values: Values): Values => ({
  ...values,
  shown: fields.map((field) => fingerprint(values[field])).join(' '),
});

/**
 * Only what the user changed. An edited field is no longer updated by manifests, and a form left
 * open must not undo what was changed meanwhile, such as making a file private.
 */
export function editedFields<Field extends string>(
  fields: readonly Field[],
  values: Values,
): Field[] {
  const shown = values.shown?.split(' ') ?? [];
  return fields.filter(
    (field, at) => values[field] !== undefined && fingerprint(values[field]) !== shown[at],
  );
}
