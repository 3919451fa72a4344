import { z } from 'zod';
import { pagingFields, type Page } from '../../platform/api/paging.js';
import { address } from '../markup/address.js';
import type { Pager } from '../markup/components.js';

export const ROWS_PER_PAGE = 50;
/** A page shows only the start of a long text, and a live one is made anew every second. */
export const BYTES_PER_LIST = 2 * 1024 * 1024;

export const pageQuery = z.object({ cursor: pagingFields.cursor });
export type PageQuery = z.infer<typeof pageQuery>;

/** `query` is what the list was read with, its cursor included. `id` is the list's on its page. */
export function pagerOf(
  path: string,
  query: Record<string, string | number | undefined>,
  { nextCursor }: Page<unknown>,
  id?: string,
): Pager {
  const at = (cursor: string | null): string =>
    address(path, { ...query, cursor }) + (id === undefined ? '' : `#${id}`);
  return {
    first: query.cursor === undefined ? null : at(null),
    next: nextCursor && at(nextCursor),
  };
}
