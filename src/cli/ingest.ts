import { Option, type Command } from 'commander';
import { countOf } from '../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags, type Query } from './client.js';
import { eachArgument } from './each-argument.js';
import { describeCounts, followIngest, reportIngest } from './follow-ingest.js';
import type { IngestView } from '../ingest/ingest-views.js';
import { openInput } from './input.js';
import { placeOf, type Place, type Root } from './manifest-place.js';
import { mappingFlag } from './mapping-flag.js';
import { whileSending } from './progress.js';
import { print } from './terminal.js';

interface IngestFlags extends ConnectionFlags, Place {
  mode?: string;
  stripPrefix?: string[];
  baseUrl?: string;
  aliasPrefix?: string;
  aliasTemplate?: string;
  mapping?: string;
  visibility?: string;
  replace?: boolean;
  dryRun?: boolean;
  wait: boolean;
  json?: boolean;
}

export function addIngestCommand(program: Command): void {
  clientCommand(program, 'ingest <manifest...>', 'register the files that manifests list')
    .option('--root <name>', 'the root that sources are in (default: where the manifest lies)')
    .option('--dir <folder>', 'the folder in that root (default: that of the manifest)')
    .addOption(
      new Option('--mode <mode>', 'store a copy, or serve from the root').choices([
        'copy',
        'in-place',
      ]),
    )
    .option(
      '--strip-prefix <prefix>',
      'look up sources that start with this in the root, without it; may be repeated',
      (prefix: string, earlier: string[] | undefined) => [...(earlier ?? []), prefix],
    )
    .option('--base-url <url>', 'download relative sources from under this address')
    .option('--alias-prefix <path>', 'give relative sources an old address under this path')
    .option(
      '--alias-template <template>',
      'an old address for each entry, as in /file?file_id={id}',
    )
    .addOption(mappingFlag())
    .addOption(
      new Option('--visibility <visibility>', 'who may fetch the files').choices([
        'public',
        'private',
      ]),
    )
    .option('--replace', 'let the manifest overrule what is here')
    .option('--dry-run', 'report what would happen and the space needed; register nothing')
    .option('--no-wait', 'end as soon as each manifest is accepted')
    .option('--json', 'print each ingest as a line of JSON')
    .action(ingestAll);
}

async function ingestAll(paths: string[], flags: IngestFlags): Promise<void> {
  const client = Client.from(flags);
  const { items: roots } = await client.json<{ items: Root[] }>('GET', '/api/roots');
  const ingests: IngestView[] = [];
  // One at a time, so that where two manifests disagree the outcome does not depend on a race.
  await eachArgument(paths, async (path) => {
    const body = await openInput(path);
    const place = await placeOf(path, roots, { root: flags.root, dir: flags.dir });
    const query = { ...place, ...optionsOf(flags) };
    const accepted = await whileSending(
      body,
      client.json<IngestView>('POST', '/api/ingests', { query, body }),
    );
    const ingest = flags.wait ? await followIngest(client, accepted) : accepted;
    ingests.push(ingest);
    await reportIngest(client, ingest, { name: body.name, json: flags.json });
  });
  if (paths.length > 1 && flags.wait && !flags.json) await printTotals(paths.length, ingests);
}

function optionsOf(flags: IngestFlags): Query {
  const { mode, stripPrefix, baseUrl, aliasPrefix, aliasTemplate } = flags;
  const { mapping, visibility, replace, dryRun } = flags;
  return {
    mode,
    stripPrefix,
    baseUrl,
    aliasPrefix,
    aliasTemplate,
    mapping,
    visibility,
    replace,
    dryRun,
  };
}

async function printTotals(manifests: number, ingests: IngestView[]): Promise<void> {
  const totals = {
    total: 0,
    pending: 0,
    created: 0,
    updated: 0,
    unchanged: 0,
    skipped: 0,
    failed: 0,
  };
  for (const name of Object.keys(totals) as (keyof typeof totals)[]) {
    totals[name] = ingests.reduce((sum, { counts }) => sum + counts[name], 0);
  }
  const completed = ingests.filter(({ status }) => status === 'completed').length;
  await print(
    `${completed} of ${countOf(manifests, 'manifest')} completed. ${describeCounts(totals)}`,
  );
}
