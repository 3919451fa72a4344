import { Option, type Command } from 'commander';
import { Client, clientCommand, type ConnectionFlags } from './client.js';
import { eachArgument } from './each-argument.js';
import {
  describeCounts,
  describeNotes,
  followIngest,
  ingestPath,
  reportIngest,
} from './follow-ingest.js';
import type { DroppedFileView } from '../ingest/collecting/dropped-files.js';
import type { EntryView, IngestView } from '../ingest/ingest-views.js';
import { csvOption, printExport } from './list-output.js';
import { print, printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  json?: boolean;
}

type WaitFlags = Flags & { wait: boolean };

export function addIngestHistoryCommands(program: Command): void {
  clientCommand(program, 'status [ingest]', 'list ingests, or follow one to its end')
    .addOption(csvOption('the list'))
    .option('--json', 'print each ingest as a line of JSON')
    .action(status);

  clientCommand(program, 'entries <ingest>', "list an ingest's entries with their URLs or errors")
    .option('--status <status>', 'pending, created, updated, unchanged, skipped or failed')
    .addOption(csvOption())
    .addOption(
      new Option('--dropped', 'list the files that the manifest no longer lists').conflicts(
        'status',
      ),
    )
    .option('--json', 'print each entry as a line of JSON')
    .action(listEntries);

  clientCommand(
    program,
    'retry <ingest...>',
    'try failed and unfinished entries, and missing resized copies, again',
  )
    .option('--no-wait', 'end as soon as each retry has begun')
    .option('--json', 'print each ingest as a line of JSON')
    .action((ids: string[], flags: WaitFlags) => restart('retry', ids, flags));

  clientCommand(program, 'cancel <ingest...>', 'stop ingests; what they registered stays')
    .option('--json', 'print each ingest as a line of JSON')
    .action(cancel);

  clientCommand(program, 'undo <ingest...>', 'delete the files that ingests created')
    .option('--no-wait', 'end as soon as each undo has begun')
    .option('--json', 'print each ingest as a line of JSON')
    .action((ids: string[], flags: WaitFlags) => restart('undo', ids, flags));
}

async function status(id: string | undefined, flags: Flags & { format?: string }): Promise<void> {
  const client = Client.from(flags);
  const { format } = flags;
  if (format && id !== undefined)
    throw new Error('--format is for the list. For one ingest, use "stowage entries".');
  if (format) return printExport(client, '/api/ingests', { format });
  if (id !== undefined) {
    const ingest = await client.json<IngestView>('GET', ingestPath(id));
    return reportIngest(client, await followIngest(client, ingest), flags);
  }
  for await (const ingest of client.items<IngestView>('/api/ingests')) {
    if (flags.json) await printJson(ingest);
    else
      await printRow(
        ingest.id,
        ingest.createdAt,
        ingest.status,
        describeCounts(ingest.counts),
        ingest.name,
      );
  }
}

async function listEntries(
  id: string,
  flags: Flags & { status?: string; format?: string; dropped?: boolean },
): Promise<void> {
  const client = Client.from(flags);
  const path = `${ingestPath(id)}/${flags.dropped ? 'dropped' : 'entries'}`;
  const query = { status: flags.status, format: flags.format };
  if (flags.format) return printExport(client, path, query);
  if (flags.dropped) {
    for await (const file of client.items<DroppedFileView>(path))
      await (flags.json ? printJson(file) : printRow(file.fileId, file.path, file.url));
    return;
  }
  for await (const entry of client.items<EntryView>(path, query)) {
    if (flags.json) await printJson(entry);
    else
      await printRow(entry.line || '', entry.status, entry.source, entry.url, describeNotes(entry));
  }
}

async function restart(action: 'retry' | 'undo', ids: string[], flags: WaitFlags): Promise<void> {
  const client = Client.from(flags);
  await eachArgument(ids, async (id) => {
    const started = await client.json<IngestView>('POST', `${ingestPath(id)}/${action}`);
    await reportIngest(client, flags.wait ? await followIngest(client, started) : started, flags);
  });
}

async function cancel(ids: string[], flags: Flags): Promise<void> {
  const client = Client.from(flags);
  await eachArgument(ids, async (id) => {
    const ingest = await client.json<IngestView>('POST', `${ingestPath(id)}/cancel`);
    if (flags.json) await printJson(ingest);
    else await print(`ingest ${ingest.id} ${ingest.status}; ${describeCounts(ingest.counts)}`);
  });
}
