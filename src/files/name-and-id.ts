import type { FileRow } from './file.entity.js';

/** A person knows a file by its name, and a program by its id. */
export const nameAndId = ({ id, name }: Pick<FileRow, 'id' | 'name'>): string =>
  `"${name}" (${id})`;
