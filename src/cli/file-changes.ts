import { InvalidArgumentError, Option, type Command } from 'commander';
import type { BatchRequest, BatchResult } from '../files/file-batches.js';
import { detailFields, detailNames, type DetailName } from '../files/file-details.js';
import type { FilePatch, FileView, WrittenFile } from '../files/file-schemas.js';
import type { Link } from '../platform/auth/link-schemas.js';
import type { Note } from '../platform/errors/note.js';
import { Client, clientCommand, pathSegment, type ConnectionFlags } from './client.js';
import { eachArgument } from './each-argument.js';
import { wholeNumber } from './file-commands.js';
import { openInput } from './input.js';
import { whileSending } from './progress.js';
import { fail, print, printable, printJson, printRow } from './terminal.js';

interface Flags extends ConnectionFlags {
  json?: boolean;
}

interface EditFlags extends Flags, Partial<Record<DetailName | 'name' | 'type', string>> {
  visibility?: FileView['visibility'];
  disposition?: 'inline' | 'attachment' | 'auto';
  maxAge?: number | 'default';
}

/** Few enough that a long run shows its progress. */
const IDS_AT_ONCE = 200;

const filePath = (id: string): string => `/api/files/${pathSegment(id)}`;

export function addFileChangeCommands(program: Command): void {
  const editing = clientCommand(program, 'edit <id...>', 'change the details of files')
    .option('--name <name>', 'the name to serve it under')
    .option('--type <type>', 'the media type');
  for (const name of detailNames) {
    editing.option(`--${name} <text>`, `${detailFields[name].label.toLowerCase()}; "" removes it`);
  }
  editing
    .addOption(
      new Option('--visibility <visibility>', 'who may fetch it').choices(['public', 'private']),
    )
    .addOption(
      new Option('--disposition <how>', 'how it opens').choices(['inline', 'attachment', 'auto']),
    )
    .option('--max-age <seconds>', 'how long caches keep it, or "default"', maxAge)
    .option('--json', 'print each outcome as a line of JSON')
    .action(edit);

  clientCommand(program, 'replace <id> <file>', "replace a stored file's bytes, and keep its URL")
    .option('--type <type>', 'the media type, if it is not the same as before')
    .option('--json', 'print the file as JSON')
    .action(replace);

  clientCommand(program, 'alias <id> <address...>', 'give a file old addresses, as URLs or paths')
    .option('--remove', 'take these addresses away instead')
    .option('--json', 'print the file as JSON')
    .action(alias);

  clientCommand(program, 'link <id...>', 'print links that work for private files too')
    .option('--expires-in <seconds>', 'seconds that it lasts (default: six hours)', wholeNumber)
    .addOption(
      new Option('--revoke', "end its links, but not its collections' links").conflicts([
        'expiresIn',
        'json',
      ]),
    )
    .option('--json', 'print each link and its expiry as a line of JSON')
    .action(link);
}

function maxAge(text: string): number | 'default' {
  if (text === 'default') return text;
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of seconds, or "default".');
}

function warn(about: string, warnings: Note[] = []): void {
  for (const { code, detail } of warnings)
    console.error(printable(`${about}: ${detail} (${code})`));
}

function patchOf(flags: EditFlags): FilePatch {
  const { name, type: contentType, visibility, disposition, maxAge } = flags;
  const patch: FilePatch = { name, contentType, visibility };
  for (const detail of detailNames) patch[detail] = flags[detail] === '' ? null : flags[detail];
  patch.disposition = disposition === 'auto' ? null : disposition;
  patch.maxAge = maxAge === 'default' ? null : maxAge;
  return patch;
}

async function edit(ids: string[], flags: EditFlags): Promise<void> {
  const patch = patchOf(flags);
  if (Object.values<unknown>(patch).every((value) => value === undefined)) {
    throw new Error('Say what to change, such as --title or --visibility. --help lists it all.');
  }
  const client = Client.from(flags);
  for (let from = 0; from < ids.length; from += IDS_AT_ONCE) {
    const json: BatchRequest = { ids: ids.slice(from, from + IDS_AT_ONCE), patch };
    const { items } = await client.json<BatchResult>('POST', '/api/files/batch', { json });
    for (const outcome of items) {
      const { id, status, error, warnings } = outcome;
      await (flags.json ? printJson(outcome) : printRow(id, status));
      if (error) fail(`${id}: ${error.detail} (${error.code})`);
      warn(id, warnings);
    }
  }
}

async function replace(id: string, path: string, flags: Flags & { type?: string }): Promise<void> {
  const client = Client.from(flags);
  const body = await openInput(path);
  const options = { body, contentType: flags.type };
  const sending = client.json<WrittenFile>('PUT', `${filePath(id)}/content`, options);
  const file = await whileSending(body, sending);
  await (flags.json ? printJson(file) : print(file.url));
  warn(id, file.warnings);
}

async function alias(
  id: string,
  addresses: string[],
  flags: Flags & { remove?: boolean },
): Promise<void> {
  const json = flags.remove ? { removeAliases: addresses } : { addAliases: addresses };
  const file = await Client.from(flags).json<FileView>('PATCH', filePath(id), { json });
  if (flags.json) return printJson(file);
  for (const { host, path } of file.aliases) await printRow((host ?? '') + path, file.url);
  if (!flags.remove && file.visibility === 'private') {
    console.error('The file is private, so visitors get 404 at these addresses.');
  }
}

async function link(
  ids: string[],
  flags: Flags & { expiresIn?: number; revoke?: boolean },
): Promise<void> {
  const client = Client.from(flags);
  await eachArgument(ids, async (id) => {
    const path = `${filePath(id)}/links`;
    if (flags.revoke) return client.json('DELETE', path);
    const made = await client.json<Link>('POST', path, { json: { expiresIn: flags.expiresIn } });
    await (flags.json ? printJson(made) : print(made.url));
  });
}
