import { z } from 'zod';
import { pagingFields, type Page } from '../../platform/api/paging.js';
import { address } from '../markup/address.js';
import type { Pager } from '../markup/components.js';

export const ROWS_PER_PAGE = 50;

export const pageQuery = z.object({ cursor: pagingFields.cursor });
export type PageQuery = z.infer<typeof pageQuery>;

/** `query` is what the list was read with, its cursor included. */
export function pagerOf(
  path: string,
  query: Record<string, string | number | undefined>,
  { nextCursor }: Page<unknown>,
): Pager {
  return {
    first: query.cursor === undefined ? null : address(path, { ...query, cursor: null }),
    next: nextCursor && address(path, { ...query, cursor: nextCursor }),
  };
}
