import { Option } from 'commander';
import type { Client, Query } from './client.js';
import { printDownload } from './terminal.js';

export const csvOption = (what = 'them all'): Option =>
  new Option('--format <format>', `export ${what}`).choices(['csv']).conflicts(['json', 'limit']);

/** Prints a whole list in the format that `query` names. */
export async function printExport(client: Client, path: string, query: Query): Promise<void> {
  await printDownload(client.chunks(await client.request('GET', path, { query })));
}
