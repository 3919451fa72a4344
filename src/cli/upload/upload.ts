import { basename, relative } from 'node:path';
import { Option, type Command } from 'commander';
import { isSensitive } from '../../files/exposure.js';
import type { WrittenFile } from '../../files/file-schemas.js';
import { countOf } from '../../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags } from '../client.js';
import { findConnection } from '../connection.js';
import { eachArgument } from '../each-argument.js';
import { InputError, openInput } from '../input.js';
import { whileSending } from '../progress.js';
import { print, printable, printJson } from '../terminal.js';
import { isFolder, listFolder } from './folders.js';
import { uploadResumably, type UploadRequest } from './resumable-upload.js';

interface Flags extends ConnectionFlags {
  id?: string;
  name?: string;
  type?: string;
  visibility?: string;
  json?: boolean;
}

export function addUploadCommand(program: Command): void {
  clientCommand(program, 'upload <path...>', 'store files or whole folders, and print the URLs')
    .option('--id <id>', 'the id to serve it under, for one file')
    .option('--name <name>', 'the name to serve it under, for one file')
    .option('--type <type>', 'the media type, if the name and content would mislead')
    .addOption(
      new Option('--visibility <visibility>', 'who may fetch it').choices(['public', 'private']),
    )
    .option('--json', 'print each file as a line of JSON')
    .action(upload);
}

async function upload(paths: string[], flags: Flags): Promise<void> {
  const { id, name, type: contentType, visibility } = flags;
  if ((id ?? name) !== undefined && (paths.length > 1 || (await isFolder(paths[0] ?? '-')))) {
    throw new Error('--id and --name are for one file. Upload the files one by one.');
  }
  const connection = findConnection(flags);
  const client = new Client(connection);

  async function uploadFile(path: string): Promise<void> {
    const query = { id, visibility, name: name ?? (path === '-' ? undefined : basename(path)) };
    const request = { path, query, contentType };
    const file =
      (await uploadResumably(client, connection.url, request)) ??
      (await uploadWhole(client, request));
    await (flags.json ? printJson({ ...file, localPath: path }) : print(file.url));
    for (const { code, detail } of file.warnings ?? [])
      console.error(printable(`${path}: ${detail} (${code})`));
  }

  await eachArgument(paths, async (path) => {
    if (!(await isFolder(path))) return uploadFile(path);
    const { files, hidden, denied } = await listFolder(path);
    const reason = visibility === undefined && reasonNotToPublish(path, files, denied);
    if (reason) {
      throw new InputError(
        `Nothing of ${path} was uploaded: ${reason}. ` +
          'Use "stowage ingest", which keeps such files private, or give --visibility.',
      );
    }
    await eachArgument(files, uploadFile);
    if (hidden > 0) {
      const what = countOf(hidden, 'hidden file or folder', 'hidden files or folders');
      console.error(printable(`${path}: left out ${what}. Name one to upload it.`));
    }
    if (files.length === 0) throw new InputError(`${path} holds no file to upload.`);
  });
}

function reasonNotToPublish(folder: string, files: string[], denied?: string): string | undefined {
  if (denied !== undefined) return `an .htaccess file keeps ${denied} from visitors`;
  const sensitive = files.find((file) => isSensitive(relative(folder, file)));
  return sensitive && `${sensitive} looks like a script, a dump, a log or a configuration file`;
}

async function uploadWhole(
  client: Client,
  { path, ...options }: UploadRequest,
): Promise<WrittenFile> {
  const body = await openInput(path);
  return whileSending(body, client.json<WrittenFile>('POST', '/api/files', { ...options, body }));
}
