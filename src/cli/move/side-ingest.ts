import type { EntryView, IngestView } from '../../ingest/ingest-views.js';
import type { Client, Query } from '../client.js';
import { followIngest, ingestPath } from '../follow-ingest.js';
import { textInput, type Input } from '../input.js';

export interface SideIngest {
  ingest: IngestView;
  /** How many files it brought. */
  taken: number;
}

/** Runs an ingest that a move needs beside its main one. History keeps it if there is something to undo. */
export async function sideIngest(
  client: Client,
  { query, body }: { query: Query; body?: Input },
  onEntry: (entry: EntryView) => void,
): Promise<SideIngest> {
  const request = { query: { ...query, collection: false }, body };
  const started = await client.json<IngestView>('POST', '/api/ingests', request);
  const ingest = await followIngest(client, started);
  const path = ingestPath(ingest.id);
  for await (const entry of client.items<EntryView>(`${path}/entries`)) onEntry(entry);
  const taken = ingest.dryRun ? 0 : ingest.counts.created + ingest.counts.updated;
  if (taken === 0) await client.json('DELETE', path);
  return { ingest, taken };
}

const attribute = (text: string): string =>
  text.replace(/[&<"\t\r\n]/g, (special) => `&#${special.charCodeAt(0)};`);

/** Entries that come from links and logs are marked so, and the rules for such files apply. */
export function manifestOf(sources: string[], origin?: 'linked'): Input {
  const mark = origin ? ` origin="${origin}"` : '';
  const entries = sources.map((source) => `<file path="${attribute(source)}"${mark}/>\n`);
  return textInput('A manifest', `<manifest>\n${entries.join('')}</manifest>\n`);
}
