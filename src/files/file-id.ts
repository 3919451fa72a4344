import { Problem } from '../platform/errors/problem.js';

export const ID_RULE = 'An id is 1 to 128 of A-Z a-z 0-9 . _ ~ - and not dots alone';

export const isFileId = (text: string): boolean => /^(?!\.+$)[\w.~-]{1,128}$/.test(text);

export function checkFileId(text: string): string {
  if (isFileId(text)) return text;
  throw new Problem('invalid_id', `"${text.slice(0, 140)}" cannot be an id. ${ID_RULE}.`);
}

export function fileNotFound(id: string): Problem {
  return new Problem('file_not_found', `No file has the id "${id}".`);
}
