import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { countOf, formatBytes, formatCount } from '../../platform/text/amounts.js';
import { Client, clientCommand, type ConnectionFlags } from '../client.js';
import { ProgressBar } from '../progress.js';
import { fail, print, printJson } from '../terminal.js';
import type { ExportResult } from './export-library.js';

const REDRAW_MS = 200;

export function addExportCommand(program: Command): void {
  clientCommand(
    program,
    'export <folder>',
    'write every file under a readable path, with a manifest that rebuilds the library elsewhere',
  )
    .option('--json', 'print the outcome as JSON')
    .action(run);
}

async function run(path: string, flags: ConnectionFlags & { json?: boolean }): Promise<void> {
  const client = Client.from(flags);
  // Loaded here, so that other commands start quickly.
  const { exportLibrary } = await import('./export-library.js');
  // Past a file size limit, a write should fail like any other and not end the process.
  process.on('SIGXFSZ', () => undefined);
  const folder = resolve(path);
  const bar = new ProgressBar();
  let timer: NodeJS.Timeout | undefined;
  const result = await exportLibrary(client, folder, {
    onStart({ files, bytes }) {
      timer = setInterval(() => {
        const label = `${formatCount(files.done)}/${formatCount(files.total)}  ${formatBytes(bytes.done)}`;
        bar.show({ label, files: { ...files }, bytes: { ...bytes } });
      }, REDRAW_MS);
    },
    onFailure({ id, path }, cause) {
      bar.clear();
      fail(`Not written: ${path} (id ${id}). ${cause}`);
    },
  }).finally(() => {
    clearInterval(timer);
    bar.clear();
  });
  await (flags.json ? printJson(result) : report(folder, result));
  if (result.failed > 0) {
    fail(
      `The export is NOT complete: it lacks the ${countOf(result.failed, 'file')} above. Put that right and run this again; what was written is kept.`,
    );
  }
}

async function report(folder: string, result: ExportResult): Promise<void> {
  const { files, bytes, collections, written, present, failed, removed, privateFiles } = result;
  const what = `${countOf(files, 'file')} (${formatBytes(bytes)}) and ${countOf(collections, 'collection')}`;
  await print(`${failed > 0 ? 'Exported only part of' : 'Exported'} ${what} to ${folder}`);
  await print(`  ${formatCount(written)} written, ${formatCount(present)} already there`);
  if (removed > 0) await print(`  Removed ${countOf(removed, 'file')} since deleted or replaced`);
  if (privateFiles > 0) {
    await print(
      `  Private: ${countOf(privateFiles, 'file')} in ${join(folder, 'private')}, not encrypted. The manifest describes them too.`,
    );
    await print('  Do not publish or share anything but the folder "public".');
  }
  if (failed > 0 || files === 0) return;
  await print('  Tokens, private links and history are not exported. A backup holds those.');
  await print('  To rebuild the library, put the folder in a root of the new installation, and');
  await print('  run "stowage ingest" on its manifest.xml.');
}
