import { InvalidArgumentError, Option, type Command } from 'commander';
import type { AliasView } from '../files/aliases/alias-listing.js';
import type { FileView } from '../files/file-schemas.js';
import { sorts } from '../files/search/file-order.js';
import { formatBytes } from '../platform/text/amounts.js';
import { Client, clientCommand, pathSegment, type ConnectionFlags } from './client.js';
import { eachArgument } from './each-argument.js';
import { csvOption, printExport } from './list-output.js';
import { printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  json?: boolean;
}

export function addFileCommands(program: Command): void {
  clientCommand(program, 'ls [words...]', 'list files, newest first, or search them')
    .option('--type <type>', 'a type such as image/png, or a kind such as image')
    .addOption(
      new Option('--visibility <visibility>', 'only such files').choices(['public', 'private']),
    )
    .option('--collection <id>', 'only the files of this collection')
    .option('--ingest <id>', 'only the files that this ingest created or found here')
    .option('--ids <ids>', 'only these files, with commas between them')
    .addOption(new Option('--sort <field>', 'a minus in front reverses it').choices(sorts))
    .option('--renditions', 'also list old resized copies')
    .option('--limit <count>', 'stop after this many', wholeNumber)
    .addOption(csvOption())
    .option('--json', 'print each file as a line of JSON')
    .action(list);

  clientCommand(program, 'rm <id...>', 'delete files, with their renditions and aliases').action(
    remove,
  );

  clientCommand(program, 'aliases', 'list or export old addresses')
    .addOption(
      new Option('--format <format>', 'export them').choices(['csv', 'nginx']).conflicts('json'),
    )
    .option('--json', 'print each alias as a line of JSON')
    .action(listAliases);
}

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

interface ListFlags extends Flags {
  type?: string;
  visibility?: string;
  collection?: string;
  ingest?: string;
  ids?: string;
  sort?: string;
  renditions?: boolean;
  limit?: number;
  format?: string;
}

async function list(words: string[], flags: ListFlags): Promise<void> {
  const { type, visibility, collection, ingest, ids, renditions, sort, format } = flags;
  const filters = { type, visibility, collection, ingest, ids, renditions };
  const query = { q: words.join(' ') || undefined, ...filters, sort, format };
  const client = Client.from(flags);
  if (format) return printExport(client, '/api/files', query);
  for await (const file of client.items<FileView>('/api/files', query, flags.limit)) {
    const { id, size, contentType, name, url, root, path, collections } = file;
    const whereabouts = [
      root && `${root}:${path ?? ''}`,
      collections.map(({ title }) => title).join(' | '),
    ];
    if (flags.json) await printJson(file);
    else
      await printRow(
        id,
        formatBytes(size),
        contentType,
        name,
        url,
        ...(whereabouts.some(Boolean) ? whereabouts : []),
      );
  }
}

async function remove(ids: string[], flags: ConnectionFlags): Promise<void> {
  const client = Client.from(flags);
  await eachArgument(ids, async (id) => {
    await client.json('DELETE', `/api/files/${pathSegment(id)}`);
  });
}

async function listAliases(flags: Flags & { format?: string }): Promise<void> {
  const client = Client.from(flags);
  if (flags.format) return printExport(client, '/api/aliases', { format: flags.format });
  for await (const alias of client.items<AliasView>('/api/aliases')) {
    await (flags.json ? printJson(alias) : printRow((alias.host ?? '') + alias.path, alias.url));
  }
}
