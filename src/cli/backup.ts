import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { CopyOptions, CopyResult } from '../backup/back-up.js';
import { readSettings, type SettingFlags } from '../platform/config/settings.js';
import { countOf, formatBytes } from '../platform/text/amounts.js';
import { ProgressBar } from './progress.js';
import { addSettingFlags } from './setting-flags.js';
import { fail, print, printRow } from './terminal.js';

const REDRAW_MS = 200;

export function addBackupCommands(program: Command): void {
  const backupCommand = program
    .command('backup <directory>')
    .description('copy a running or stopped installation, or bring an earlier copy up to date')
    .option('--verify', 'also read back what earlier runs copied, and replace what is damaged');
  addSettingFlags(backupCommand, ['dataDir', 'databaseUrl', 's3Bucket', 's3Endpoint']);
  backupCommand.action(backup);

  const restoreCommand = program
    .command('restore <directory>')
    .description('fill a new data directory from a backup');
  addSettingFlags(restoreCommand, ['dataDir']).action(restore);
}

async function backup(path: string, flags: SettingFlags & { verify?: boolean }): Promise<void> {
  const settings = readSettings(flags);
  // Loaded here, so that other commands start quickly.
  const { withBackups } = await import('../app/offline.js');
  const directory = resolve(path);
  const result = await withProgress((options) =>
    withBackups(settings, (backups) =>
      backups.backUp(directory, { ...options, verify: flags.verify }),
    ),
  );
  await report(`Backed up ${countOf(result.files, 'file')} to ${directory}`, result);
  if (result.lostCopies.length > 0) await print('To have those copies made again, run an audit.');
  if (result.faults.length > 0) {
    fail('The store has damaged or lost the files above. Upload them again, then back up again.');
  }
}

async function restore(path: string, flags: SettingFlags): Promise<void> {
  const settings = readSettings(flags);
  const { dataDir, databaseUrl, s3Bucket } = settings;
  const { withBackups } = await import('../app/offline.js');
  const result = await withProgress((options) =>
    withBackups(settings, (backups) => backups.restore(resolve(path), options)),
  );
  await report(`Restored ${countOf(result.files, 'file')} to ${dataDir}`, result);
  if (databaseUrl ?? s3Bucket) {
    await print('To fill PostgreSQL or S3 from there, run "stowage migrate" before you serve.');
  }
  if (result.faults.length > 0) {
    fail('The files above are damaged or lost in the backup. All others were restored.');
  }
}

async function withProgress(
  copy: (options: CopyOptions) => Promise<CopyResult>,
): Promise<CopyResult> {
  // Past a file size limit, a write should fail like any other and not end the process.
  process.on('SIGXFSZ', () => undefined);
  const bar = new ProgressBar();
  let timer: NodeJS.Timeout | undefined;
  try {
    return await copy({
      onStart(progress) {
        timer = setInterval(() => {
          const { copiedBytes: bytes, doneBytes, totalBytes } = progress;
          const fraction = totalBytes > 0 ? Math.min(1, doneBytes / totalBytes) : null;
          bar.show({ label: `${formatBytes(bytes)} copied`, fraction, bytes });
        }, REDRAW_MS);
      },
    });
  } finally {
    clearInterval(timer);
    bar.clear();
  }
}

async function report(headline: string, result: CopyResult): Promise<void> {
  const { copiedBlobs, copiedBytes, inPlace, lostCopies, faults } = result;
  await print(
    `${headline}, copying ${countOf(copiedBlobs, 'blob')} (${formatBytes(copiedBytes)}).`,
  );
  for (const { root, files } of inPlace) {
    await print(
      `Not copied: the bytes of ${countOf(files, 'file')} in place in the root "${root}".`,
    );
  }
  for (const id of lostCopies) {
    await print(`Left out: the playable copy of ${id}, which is lost or damaged.`);
  }
  for (const { kind, key, fileIds } of faults) await printRow(kind, key, fileIds.join(' '));
}
