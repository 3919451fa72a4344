import { Query } from '@nestjs/common';
import { z } from 'zod';
import { listQuery } from '../../files/file-schemas.js';
import { address } from '../markup/address.js';

/** The search, filter and page of the library. A file's page carries them for its "back" link. */
export const positionQuery = z.object({
  q: listQuery.shape.q,
  type: listQuery.shape.type,
  collection: listQuery.shape.collection,
  cursor: listQuery.shape.cursor,
});
export type LibraryPosition = z.infer<typeof positionQuery>;

/** The position that a request carries. */
export const Place = (): ParameterDecorator => Query({ schema: positionQuery });

export const libraryQuery = positionQuery.extend({
  file: z.string().optional(),
  do: z.enum(['open', 'embed', 'delete']).optional(),
});
export type LibraryQuery = z.infer<typeof libraryQuery>;

export const backToLibrary = (place: LibraryPosition, file: string): string =>
  address('library', { ...place, file });
