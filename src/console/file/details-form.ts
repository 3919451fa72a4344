import { detailNames } from '../../files/file-details.js';
import { patchSchema, type FilePatch, type FileView } from '../../files/file-schemas.js';
import { invalidRequest, parseFields } from '../../platform/api/fields.js';
import { editedFields, onOneLine, withShown } from '../requests/edits.js';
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

export function detailValues(file: FileView): Values {
  const texts = formFields.map((field) => [field, onOneLine(String(file[field] ?? ''))] as const);
  return withShown(formFields, Object.fromEntries(texts));
}

export function detailChanges(values: Values): FilePatch {
  const changes = editedFields(formFields, values).map((field) => [
    field,
    valueOf(field, values[field]?.trim() ?? ''),
  ]);
  return parseFields(patchSchema, Object.fromEntries(changes));
}

function valueOf(field: FormField, text: string): string | number | null {
  const refuse = (message: string): Error => invalidRequest([{ path: [field], message }]);
  if (text === '' && MAY_BE_EMPTY.includes(field)) return null;
  if (text === '') throw refuse('this cannot be empty');
  if (field !== 'maxAge') return text;
  if (!/^\d+$/.test(text)) throw refuse('give a whole number of seconds');
  return Math.min(Number(text), Number.MAX_SAFE_INTEGER);
}
