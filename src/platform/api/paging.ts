import { z } from 'zod';

export const MAX_PAGE = 1000;

export const pagingFields = {
  limit: z.coerce.number().int().min(1).max(MAX_PAGE).default(100),
  cursor: z
    .string()
    .regex(/^\d{1,15}$/, 'expected the nextCursor of the page before')
    .transform(Number)
    .optional(),
};

export const pagingQuery = z.strictObject(pagingFields);

export interface Paging {
  limit: number;
  /** The position of the last item of the page before. */
  cursor?: number;
}

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

export const pageSchema = (item: z.ZodType): z.ZodType =>
  z.object({ items: z.array(item), nextCursor: z.string().nullable() });

/** `rows` were read with a limit one above the page's, which shows whether more follow. */
export function pageOf<Row>(
  rows: Row[],
  limit: number,
  position: (row: Row) => number | string,
): Page<Row> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    items: rows.slice(0, limit),
    nextCursor: last === undefined ? null : String(position(last)),
  };
}

/** Walks a whole list, letting other requests in between pages. */
export const everyItem = <Item>(
  readPage: (paging: Paging) => Promise<Page<Item>>,
): AsyncGenerator<Item> =>
  followCursors((cursor) =>
    readPage({ limit: MAX_PAGE, cursor: cursor === undefined ? undefined : Number(cursor) }),
  );

/** The same, for a list whose cursors are not numbers. */
export async function* followCursors<Item>(
  readPage: (cursor: string | undefined) => Promise<Page<Item>>,
): AsyncGenerator<Item> {
  let cursor: string | undefined;
  do {
    const { items, nextCursor } = await readPage(cursor);
    yield* items;
    cursor = nextCursor ?? undefined;
    await new Promise(setImmediate);
  } while (cursor !== undefined);
}
