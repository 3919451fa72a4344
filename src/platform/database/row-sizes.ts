import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';

/** The most text that one page, or one step of long work, takes from the database. */
export const BYTES_AT_ONCE = 8 * 1024 * 1024;

export interface RowSize {
  /** The row's place in the order of its list. */
  position: number;
  bytes: number;
}

/** SQL for the size of these columns. Both engines know it without reading the text. */
export const bytesOf = (...columns: string[]): string =>
  columns.map((column) => `COALESCE(OCTET_LENGTH(${column}), 0)`).join(' + ');

/** Runs a query for the sizes of its rows alone. Both arguments are SQL. */
export function rowSizes(
  query: SelectQueryBuilder<ObjectLiteral>,
  position: string,
  bytes: string,
): Promise<RowSize[]> {
  return query.select(position, 'position').addSelect(bytes, 'bytes').getRawMany();
}

/** Lowers `limit` to the number of these rows that fit in `room`, but never below 1. */
export function limitThatFits(
  sizes: readonly RowSize[],
  limit: number,
  room = BYTES_AT_ONCE,
): number {
  let total = 0;
  const firstOver = sizes.findIndex(({ bytes }) => (total += bytes) > room);
  return firstOver === -1 ? limit : Math.min(limit, Math.max(1, firstOver));
}
