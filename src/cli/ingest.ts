import { stat } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { countOf } from '../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags, type Query } from './client.js';
import { confirmCopying, mayCopyUnasked } from './confirm-copying.js';
import { eachArgument } from './each-argument.js';
import { manifestOfExport } from './export/export-manifest.js';
import { describeCounts, followIngest, reportIngest, startIngest } from './follow-ingest.js';
import type { IngestView } from '../ingest/ingest-views.js';
import { InputError, isUrl } from './input.js';
import {
  listRoots,
  placeOf,
  requirePlaceOfFolder,
  type Place,
  type Root,
} from './manifest-place.js';
import { modeFlag, repeated, visibilityFlag } from './ingest-flags.js';
import { mappingFlag } from './mapping-flag.js';
import { print } from './terminal.js';

interface IngestFlags extends ConnectionFlags, Place {
  mode?: string;
  stripPrefix?: string[];
  baseUrl?: string;
  aliasPrefix?: string;
  aliasTemplate?: string;
  mapping?: string;
  linked?: boolean;
  unlisted?: string[];
  publishFeed?: boolean;
  name?: string;
  visibility?: string;
  privateRoles?: string[];
  collection: boolean;
  replace?: boolean;
  dryRun?: boolean;
  wait: boolean;
  json?: boolean;
}

export function addIngestCommand(program: Command): void {
  clientCommand(
    program,
    'ingest <manifest...>',
    'register the files that manifests list; each is a file, a URL or a folder',
  )
    .option('--root <name>', 'the root that sources are in (default: where the manifest lies)')
    .option('--dir <folder>', 'the folder in that root (default: that of the manifest)')
    .addOption(modeFlag())
    .option(
      '--strip-prefix <prefix>',
      'look up sources that start with this in the root, without it; may be repeated',
      repeated,
    )
    .option('--base-url <url>', 'download relative sources from under this address')
    .option('--alias-prefix <path>', 'give relative sources an old address under this path')
    .option(
      '--alias-template <template>',
      'an old address for each entry, as in /file?file_id={id}',
    )
    .addOption(mappingFlag())
    .option('--linked', 'also take the files that posts and episodes point to')
    .option(
      '--unlisted <folder>',
      'also take every other file under this folder of --dir; may be repeated',
      repeated,
    )
    .option('--publish-feed', "serve a feed at its old address, with Stowage's URLs")
    .option('--name <label>', "a label for history (default: the manifest's name)")
    .addOption(visibilityFlag())
    .option(
      '--private-roles <roles>',
      'make the files of these roles private, as in MASTER,TIFF',
      repeated,
    )
    .option('--no-collection', 'make and update no collection')
    .option('--replace', 'let the manifest overrule what is here')
    .option('--dry-run', 'report what would happen and the space needed; register nothing')
    .option('--no-wait', 'end as soon as each manifest is accepted')
    .option('--json', 'print each ingest as a line of JSON')
    .action(ingestAll);
}

async function ingestAll(paths: string[], flags: IngestFlags): Promise<void> {
  const client = Client.from(flags);
  const roots = await listRoots(client);
  const ingests: IngestView[] = [];
  let mustAsk = await mayCopyUnasked(client, flags);
  // One at a time, so that where two manifests disagree the outcome does not depend on a race.
  await eachArgument(paths, async (given) => {
    // Taken as a plain folder, an export would lose its ids, addresses and collections.
    const path = (await manifestOfExport(given)) ?? given;
    const stats = path === '-' ? null : await stat(path).catch(() => null);
    const start = stats?.isDirectory() ? startFolder : startManifest;
    // A pipe can be read only once.
    if (mustAsk && path !== '-' && !stats?.isFIFO()) {
      const dryRun = await start(client, path, roots, { ...flags, dryRun: true });
      const name = isUrl(path) ? 'The manifest' : path;
      mustAsk = !(await confirmCopying(client, dryRun, name, given !== paths.at(-1)));
    }
    const accepted = await start(client, path, roots, flags);
    const ingest = flags.wait ? await followIngest(client, accepted) : accepted;
    ingests.push(ingest);
    const shown = path === '-' ? 'standard input' : isUrl(path) ? undefined : path;
    await reportIngest(client, ingest, { name: flags.name ?? shown, json: flags.json });
  });
  if (paths.length > 1 && flags.wait && !flags.json) await printTotals(paths.length, ingests);
}

async function startManifest(
  client: Client,
  path: string,
  roots: Root[],
  flags: IngestFlags,
): Promise<IngestView> {
  const given = { root: flags.root, dir: flags.dir };
  const isFile = path !== '-' && !isUrl(path);
  const place = isFile ? await placeOf(path, roots, given) : given;
  const name = flags.name ?? (isFile ? basename(path) : undefined);
  return startIngest(client, path, { ...place, ...optionsOf(flags), name });
}

async function startFolder(
  client: Client,
  path: string,
  roots: Root[],
  flags: IngestFlags,
): Promise<IngestView> {
  if (flags.dir !== undefined)
    throw new InputError('A folder is its own --dir, so leave that flag out.');
  const candidates = roots.filter(({ name }) => (flags.root ?? name) === name);
  const query = {
    ...(await requirePlaceOfFolder(path, candidates)),
    ...optionsOf(flags),
    unlisted: flags.unlisted ?? '.',
    name: flags.name ?? (basename(resolve(path)) || undefined),
  };
  return client.json('POST', '/api/ingests', { query });
}

function optionsOf(flags: IngestFlags): Query {
  const { mode, stripPrefix, baseUrl, aliasPrefix, aliasTemplate, mapping } = flags;
  const { linked, unlisted, publishFeed, visibility, privateRoles, replace, dryRun } = flags;
  return {
    mode,
    stripPrefix,
    baseUrl,
    aliasPrefix,
    aliasTemplate,
    mapping,
    linked,
    unlisted,
    publishFeed,
    visibility,
    privateRoles,
    collection: flags.collection ? undefined : false,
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
