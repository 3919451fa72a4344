import { Query } from '@nestjs/common';
import { z } from 'zod';
import { listQuery, type ListOptions } from '../../files/file-schemas.js';
import { text } from '../../platform/api/fields.js';
import { address } from '../markup/address.js';

/** A list that is left at its first choice sends an empty value. */
const chosen = <Value>(schema: z.ZodType<Value>): z.ZodOptional<z.ZodType<Value>> =>
  z.preprocess((value) => (value === '' ? undefined : value), schema).optional();

/** The search, filters and page of the library. A file's page carries them for its "back" link. */
export const positionQuery = z.object({
  q: listQuery.shape.q,
  type: listQuery.shape.type,
  /** A visibility. In a page's address, `visibility` is that of uploads. */
  only: chosen(listQuery.shape.visibility),
  collection: chosen(listQuery.shape.collection),
  ingest: chosen(listQuery.shape.ingest),
  sort: chosen(listQuery.shape.sort),
  cursor: listQuery.shape.cursor,
});
export type LibraryPosition = z.infer<typeof positionQuery>;

/** The position that a request carries. */
export const Place = (): ParameterDecorator => Query({ schema: positionQuery });

export const libraryQuery = positionQuery.extend({
  file: z.string().optional(),
  /** After an upload, the id of its first file. */
  since: text(128).optional(),
  do: z.enum(['open', 'embed', 'delete']).optional(),
});
export type LibraryQuery = z.infer<typeof libraryQuery>;

export const listOptionsOf = ({
  only,
  ...others
}: LibraryPosition): Omit<ListOptions, 'limit'> => ({
  ...others,
  visibility: only,
});

export const backToLibrary = (place: LibraryPosition, file: string): string =>
  address('library', { ...place, file });
