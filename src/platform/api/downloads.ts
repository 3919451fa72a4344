import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { stringify } from 'csv-stringify/sync';

const CHUNK_CHARACTERS = 64 * 1024;

/** Streams text as a download. `fileName` is ours, never a user's. */
export async function sendText(
  response: ServerResponse,
  type: string,
  fileName: string,
  pieces: AsyncIterable<string>,
): Promise<void> {
  response.setHeader('Content-Type', `${type}; charset=utf-8`);
  response.setHeader('Content-Disposition', `attachment; filename="${fileName}"`);
  await pipeline(inChunks(pieces), response);
}

/** Joins small pieces, so that each write is worth its cost. */
export async function* inChunks(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let chunk = '';
  for await (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

export type CsvColumns<Item> = Record<string, (item: Item) => string | number | null>;

export function sendCsv<Item>(
  response: ServerResponse,
  fileName: string,
  columns: CsvColumns<Item>,
  items: AsyncIterable<Item>,
): Promise<void> {
  async function* lines(): AsyncGenerator<string> {
    yield csvLine(Object.keys(columns));
    for await (const item of items) yield csvLine(Object.values(columns).map((cell) => cell(item)));
  }
  return sendText(response, 'text/csv', fileName, lines());
}

// Spreadsheets trim a cell before they look for a formula, and take the full-width signs too.
const STARTS_A_FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

function csvLine(cells: (string | number | null)[]): string {
  return stringify([cells], {
    record_delimiter: 'windows',
    // Where the list separator is a semicolon or a tab, an unquoted one would start a new cell.
    quoted_match: /[;\t\r\n]/,
    cast: { string: (cell) => (STARTS_A_FORMULA.test(cell) ? `'${cell}` : cell) },
  });
}
