import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InvalidArgumentError, type Command } from 'commander';
import { webUrl } from '../../ingest/links/urls.js';
import { Client, clientCommand, type ConnectionFlags } from '../client.js';
import { modeFlag, repeated, visibilityFlag } from '../ingest-flags.js';
import { isUrl, openInput } from '../input.js';
import type { MoveRequest } from './move-site.js';
import { reportMove } from './report.js';

interface MoveFlags
  extends ConnectionFlags, Omit<MoveRequest, 'manifest' | 'name' | 'logs' | 'scratch'> {
  log?: string[];
  json?: boolean;
}

export function addMoveCommand(program: Command): void {
  clientCommand(
    program,
    'move <export>',
    'move a site from its export or feed, a file or a URL, and say if the old server can go',
  )
    .option(
      '--files <folder>',
      'the old document root or its uploads folder, inside a root (default: download)',
    )
    .option('--log <file>', 'an access log of the old server; may be repeated', repeated)
    .option(
      '--site <url>',
      'the site that the logs are from (default: that of the export)',
      siteFlag,
    )
    .option(
      '--include <pattern>',
      "also media in the logs, as in '/download/*'; may be repeated",
      repeated,
    )
    .option(
      '--exclude <pattern>',
      'addresses that may break, in the logs or refused by the old server; may be repeated',
      repeated,
    )
    .option(
      '--assume-lost',
      'count files that the folder lacks as lost, unless a log or the old server says otherwise',
    )
    .addOption(modeFlag())
    .addOption(visibilityFlag())
    .option('--dry-run', 'report what would happen and the space needed; register nothing')
    .option('--json', 'print the result as JSON')
    .action(move);
}

function siteFlag(value: string): string {
  if (webUrl(value)) return value;
  throw new InvalidArgumentError('Write it as https://old.example.');
}

async function move(manifest: string, flags: MoveFlags): Promise<void> {
  const client = Client.from(flags);
  if (flags.mode === 'in-place' && flags.files === undefined) {
    throw new Error(
      'Downloaded files cannot be served in place. Give --files, or leave out --mode.',
    );
  }
  const scratch = mkdtempSync(join(tmpdir(), 'stowage-move-'));
  process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
  // Before anything is taken, so that a mistyped name costs nothing.
  const logs: string[] = [];
  for (const log of flags.log ?? [])
    logs.push(await rereadable(log, join(scratch, `${logs.length}.log`)));
  // Loaded late, so that other commands start without its tables of media types.
  const { moveSite } = await import('./move-site.js');
  const result = await moveSite(client, {
    ...flags,
    manifest: isUrl(manifest) ? manifest : await rereadable(manifest, join(scratch, 'manifest')),
    name: nameOf(manifest),
    logs,
    scratch,
  });
  await reportMove(result, flags);
  if (result.verdict !== 'safe') process.exitCode = 1;
}

/** A URL's query and user part may hold a secret. */
function nameOf(manifest: string): string {
  const url = webUrl(manifest);
  if (url) return (url.origin + url.pathname).slice(0, 500);
  return manifest === '-' ? 'standard input' : basename(manifest);
}

/** A pipe can be read only once, so it is kept in `copy`. */
async function rereadable(path: string, copy: string): Promise<string> {
  const { stream, size } = await openInput(path);
  if (size === undefined) await pipeline(stream, createWriteStream(copy));
  // Reading a little lets the stream close its file.
  else
    await stream[Symbol.asyncIterator]()
      .next()
      .finally(() => stream.destroy());
  return size === undefined ? copy : path;
}
