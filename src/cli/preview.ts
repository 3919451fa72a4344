import type { Command } from 'commander';
import type { ManifestEntry, ManifestSummary } from '../ingest/manifest.js';
import { countOf, formatBytes } from '../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags } from './client.js';
import { eachArgument } from './each-argument.js';
import { openInput } from './input.js';
import { lines } from './lines.js';
import { mappingFlag } from './mapping-flag.js';
import { readingReport } from './reading-report.js';
import { print, printJson, printRow } from './terminal.js';

interface PreviewFlags extends ConnectionFlags {
  mapping?: string;
  linked?: boolean;
  summary?: boolean;
  json?: boolean;
}

type PreviewLine = { entry: ManifestEntry } | { summary: ManifestSummary };

export function addPreviewCommand(program: Command): void {
  clientCommand(program, 'preview <manifest...>', 'show what manifests list, touching no source')
    .addOption(mappingFlag())
    .option('--linked', 'also show the files that a manifest only points to')
    .option('--summary', 'leave out the entries')
    .option('--json', 'print each entry, and then the summary, as a line of JSON')
    .action(async (paths: string[], flags: PreviewFlags) => {
      const client = Client.from(flags);
      await eachArgument(paths, (path) => preview(client, path, flags));
    });
}

async function preview(client: Client, path: string, flags: PreviewFlags): Promise<void> {
  const body = await openInput(path);
  const query = { mapping: flags.mapping, linked: flags.linked };
  const response = await client.request('POST', '/api/manifests/preview', { query, body });
  for await (const text of lines(client.chunks(response))) {
    const line = JSON.parse(text) as PreviewLine;
    if ('entry' in line && flags.summary) continue;
    if ('summary' in line && line.summary.error) process.exitCode = 1;
    if (flags.json) await printJson(line);
    else if ('entry' in line) await printEntry(line.entry);
    else await printSummary(body.name, line.summary);
  }
}

async function printEntry({
  line,
  source,
  size,
  title,
  warnings = [],
}: ManifestEntry): Promise<void> {
  await printRow(line, source, size === undefined ? '' : formatBytes(size), title);
  for (const { detail } of warnings) await print(`  ${detail}`);
}

async function printSummary(name: string, summary: ManifestSummary): Promise<void> {
  const dialect = summary.dialect === null ? '' : ` (${summary.dialect})`;
  await print(`${name}${dialect}: ${countOf(summary.entries, 'entry', 'entries')}`);
  for (const line of readingReport(summary)) await print(line);
}
