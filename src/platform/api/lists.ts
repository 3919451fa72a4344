import type { Response } from 'express';
import { z } from 'zod';
import { sendCsv, type CsvColumns } from './downloads.js';
import { everyItem, pagingQuery, type Page, type Paging } from './paging.js';

export const formatField = {
  format: z.enum(['json', 'csv']).default('json').describe('csv is not paged'),
};

export const formatQuery = z.strictObject(formatField);
export const listFormatQuery = pagingQuery.extend(formatField);
export type ListFormat = z.infer<typeof listFormatQuery>;

export interface CsvFile<Item> {
  name: string;
  columns: CsvColumns<Item>;
}

/** Columns that are an item's fields as they are. */
export function fieldColumns<Name extends string>(
  ...names: Name[]
): CsvColumns<Partial<Record<Name, string | number | boolean | null>>> {
  const cell = (value: string | number | boolean | null): string | number | null =>
    typeof value === 'boolean' ? String(value) : value;
  return Object.fromEntries(names.map((name) => [name, (item) => cell(item[name] ?? null)]));
}

/** Answers with one page as JSON, or with the whole list as CSV. */
export async function sendList<Item>(
  response: Response,
  { format, limit, cursor }: ListFormat,
  { name, columns }: CsvFile<Item>,
  readPage: (paging: Paging) => Promise<Page<Item>>,
): Promise<void> {
  // Also for CSV, so that a list which is not there gives its error before the download starts.
  const page = await readPage(format === 'json' ? { limit, cursor } : { limit: 1 });
  if (format === 'json') response.json(page);
  else await sendCsv(response, name, columns, everyItem(readPage));
}
