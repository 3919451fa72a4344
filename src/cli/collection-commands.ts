import { InvalidArgumentError, type Command } from 'commander';
import type {
  CollectionEmbed,
  CollectionPatch,
  CollectionView,
  PartView,
} from '../collections/collection-schemas.js';
import type { Link } from '../platform/auth/link-schemas.js';
import { countOf } from '../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags } from './client.js';
import { collectionPath, printCollectionLink } from './collection-link.js';
import { eachArgument } from './each-argument.js';
import { wholeNumber } from './file-commands.js';
import { repeated } from './ingest-flags.js';
import { csvOption, printExport } from './list-output.js';
import { print, printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  json?: boolean;
  format?: string;
}

const LIFETIME = 'seconds that the link lasts (default: six hours)';

export function addCollectionCommands(program: Command): void {
  clientCommand(program, 'collections [words...]', 'list collections, newest first, or search them')
    .option('--limit <count>', 'stop after this many', wholeNumber)
    .addOption(csvOption())
    .option('--json', 'print each collection as a line of JSON')
    .action(list);

  clientCommand(program, 'gallery <title> [id...]', 'make a gallery of files, and print its URL')
    .option('--description <text>', 'what it is about')
    .option('--json', 'print the gallery as JSON')
    .action(makeGallery);

  const group = program.command('collection').description('open, reorder, embed or change one');
  clientCommand(group, 'open <id>', 'print its URL and details, and its parts in order')
    .addOption(csvOption('its parts'))
    .option('--json', 'print it and then each part as lines of JSON')
    .action(open);

  clientCommand(group, 'move <id>', 'give one part another place')
    .argument('<from>', 'its present number', wholeNumber)
    .argument('<to>', 'its new number', wholeNumber)
    .option('--json', 'print the collection as JSON')
    .action((id: string, from: number, to: number, flags: Flags) =>
      change(id, { move: { from, to } }, flags),
    );

  clientCommand(group, 'reorder <id>', 'put all parts in a new order')
    .argument('<numbers...>', 'their present numbers or ranges, as in 2,1,3-40 or 40-1', addRuns)
    .option('--json', 'print the collection as JSON')
    .action((id: string, order: number[], flags: Flags) => change(id, { order }, flags));

  clientCommand(group, 'edit <id>', "change its details, or a gallery's files")
    .option('--title <text>', 'a new title')
    .option('--description <text>', 'a new description')
    .option('--add <id>', 'add this file to the end of a gallery; may be repeated', repeated)
    .option('--remove <id>', 'take this file out of a gallery; may be repeated', repeated)
    .option('--json', 'print the collection as JSON')
    .action(edit);

  clientCommand(group, 'embed <id>', 'print the markup that shows it in a page')
    .option('--link', 'show its private files too')
    .option('--expires-in <seconds>', LIFETIME, wholeNumber)
    .option('--json', 'print the markup, its URL and its expiry as JSON')
    .action(embed);

  clientCommand(group, 'link <id>', 'print a link under which its private files work too')
    .option('--expires-in <seconds>', LIFETIME, wholeNumber)
    .option('--json', 'print the link and its expiry as JSON')
    .action(link);

  clientCommand(group, 'revoke <id...>', 'end every link made so far').action(
    (ids: string[], flags: Flags) => remove(ids, '/links', flags),
  );
  clientCommand(group, 'rm <id...>', 'delete collections, and leave their files').action(
    (ids: string[], flags: Flags) => remove(ids, '', flags),
  );
}

function addRuns(text: string, earlier: number[] = []): number[] {
  const runs = text.split(',').flatMap((run) => {
    const [, first, last = first] = /^([1-9]\d{0,5})(?:-([1-9]\d{0,5}))?$/.exec(run) ?? [];
    if (first === undefined)
      throw new InvalidArgumentError('Give numbers or ranges, as in 2,1,3-40.');
    const [from, to] = [Number(first), Number(last)];
    return Array.from(
      { length: Math.abs(to - from) + 1 },
      (_, n) => from + n * Math.sign(to - from),
    );
  });
  return [...earlier, ...runs];
}

const folderOf = ({ root, dir }: CollectionView): string | null => root && `${root}:${dir ?? ''}`;

async function list(words: string[], flags: Flags & { limit?: number }): Promise<void> {
  const query = { q: words.join(' ') || undefined, format: flags.format };
  const client = Client.from(flags);
  if (flags.format) return printExport(client, '/api/collections', query);
  for await (const one of client.items<CollectionView>('/api/collections', query, flags.limit)) {
    if (flags.json) await printJson(one);
    else await printRow(one.id, countOf(one.partCount, 'part'), one.title, folderOf(one), one.url);
  }
}

async function makeGallery(
  title: string,
  fileIds: string[],
  flags: Flags & { description?: string },
): Promise<void> {
  const json = { title, fileIds, description: flags.description };
  const made = await Client.from(flags).json<CollectionView>('POST', '/api/collections', { json });
  await (flags.json ? printJson(made) : print(made.url));
}

async function open(id: string, flags: Flags): Promise<void> {
  const client = Client.from(flags);
  const { format } = flags;
  if (format) return printExport(client, `${collectionPath(id)}/parts`, { format });
  const collection = await client.json<CollectionView>('GET', collectionPath(id));
  if (flags.json) await printJson(collection);
  else {
    await printCollectionLink(client, collection, '');
    const { description, metadata } = collection;
    const fields = [
      { label: 'Folder', value: folderOf(collection) },
      { label: 'Description', value: description },
      ...metadata,
    ];
    for (const { label, value } of fields) {
      if (value) await print(`  ${label}: ${value.replace(/\s+/g, ' ')}`);
    }
  }
  for await (const part of client.items<PartView>(`${collectionPath(id)}/parts`)) {
    const files = part.files.map(({ fileId, role }) => (role ? `${role}=${fileId}` : fileId));
    await (flags.json ? printJson(part) : printRow(part.order, part.label, ...files));
  }
}

function edit(
  id: string,
  flags: Flags & { title?: string; description?: string; add?: string[]; remove?: string[] },
): Promise<void> {
  const { title, description, add: addFileIds, remove: removeFileIds } = flags;
  if ((title ?? description ?? addFileIds ?? removeFileIds) === undefined) {
    throw new Error('Say what to change: --title, --description, --add or --remove.');
  }
  const patch = { title, description: description === '' ? null : description };
  return change(id, { ...patch, addFileIds, removeFileIds }, flags);
}

async function change(id: string, json: CollectionPatch, flags: Flags): Promise<void> {
  const client = Client.from(flags);
  const changed = await client.json<CollectionView>('PATCH', collectionPath(id), { json });
  await (flags.json ? printJson(changed) : print(changed.url));
}

async function embed(
  id: string,
  flags: Flags & { link?: true; expiresIn?: number },
): Promise<void> {
  const query = { link: flags.link, expiresIn: flags.expiresIn };
  const path = `${collectionPath(id)}/embed`;
  const code = await Client.from(flags).json<CollectionEmbed>('GET', path, { query });
  await (flags.json ? printJson(code) : print(code.html));
  if (code.expiresAt && !flags.json) {
    console.error(`It shows private files, and works until ${code.expiresAt}.`);
  }
}

async function link(id: string, flags: Flags & { expiresIn?: number }): Promise<void> {
  const json = { expiresIn: flags.expiresIn };
  const made = await Client.from(flags).json<Link>('POST', `${collectionPath(id)}/links`, { json });
  await (flags.json ? printJson(made) : print(made.url));
}

async function remove(ids: string[], below: string, flags: Flags): Promise<void> {
  const client = Client.from(flags);
  await eachArgument(ids, async (id) => {
    await client.json('DELETE', collectionPath(id) + below);
  });
}
