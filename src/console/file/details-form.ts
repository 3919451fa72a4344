import { createHash } from 'node:crypto';
import { detailNames } from '../../files/file-details.js';
import { patchSchema, type FilePatch, type FileView } from '../../files/file-schemas.js';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import type { Values } from '../requests/form.js';

export const formFields = [
  'name',
  ...detailNames,
  'contentType',
  'visibility',
  'disposition',
  'maxAge',
] as const;
type FormField = (typeof formFields)[number];

const MAY_BE_EMPTY: readonly FormField[] = [...detailNames, 'disposition', 'maxAge'];

const fingerprint = (value = ''): string =>
  createHash('sha256').update(value).digest('hex').slice(0, 12);

/** `shown` remembers the values that the form began with. */
export function detailValues(file: FileView): Values {
  // A one-line input would drop line breaks, which would then look like an edit.
  const texts = formFields.map((field) => String(file[field] ?? '').replace(/[\r\n]+/g, ' '));
  const values = Object.fromEntries(formFields.map((field, at) => [field, texts[at]]));
  return { ...values, shown: texts.map(fingerprint).join(' ') };
}

/**
 * Only what the user changed. An edited field is no longer updated by manifests, and a form left
 * open must not make public again a file that was made private meanwhile.
 */
export function detailChanges(values: Values): FilePatch {
  const shown = values.shown?.split(' ') ?? [];
  const edited = formFields.filter(
    (field, at) => values[field] !== undefined && fingerprint(values[field]) !== shown[at],
  );
  const changes = edited.map((field) => [field, valueOf(field, values[field]?.trim() ?? '')]);
  return parseFields(patchSchema, Object.fromEntries(changes));
}

function valueOf(field: FormField, text: string): string | number | null {
  const refuse = (message: string): Error => invalidRequest([{ path: [field], message }]);
  if (text === '' && MAY_BE_EMPTY.includes(field)) return null;
  if (text === '') throw refuse('this cannot be empty');
  if (field !== 'maxAge') return text;
  if (!/^\d+$/.test(text)) throw refuse('give a whole number of seconds');
  return Number(text);
}
