import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { AuditView } from '../audit/audit-schemas.js';
import type { AuditsService } from '../audit/audits.service.js';
import type { Moved } from '../backup/migrate/move-installation.js';
import { tokenPath } from '../platform/auth/tokens.js';
import { readSettings, type SettingFlags } from '../platform/config/settings.js';
import { countOf, formatBytes, formatCount } from '../platform/text/amounts.js';
import { ProgressBar } from './progress.js';
import { addSettingFlags } from './setting-flags.js';
import { fail, print, printRow } from './terminal.js';

const FINDINGS_SHOWN = 20;
const REDRAW_MS = 200;

export function addMigrateCommand(program: Command): void {
  const command = program
    .command('migrate')
    .description('copy a stopped installation to PostgreSQL, S3 or both, then audit the copy');
  addSettingFlags(command, ['dataDir', 'databaseUrl', 's3Bucket', 's3Endpoint', 'roots']);
  command.action(migrate);
}

async function migrate(flags: SettingFlags): Promise<void> {
  // Loaded here, so that other commands start quickly.
  const { withAudits, withBackups } = await import('../app/offline.js');

  const settings = readSettings(flags);
  const bar = new ProgressBar();
  let drawnAt = 0;
  const moved = await withBackups(settings, (backups) =>
    backups.migrate(({ copied, present, bytes }) => {
      if (performance.now() - drawnAt < REDRAW_MS) return;
      drawnAt = performance.now();
      bar.show({ label: countOf(copied + present, 'blob'), fraction: null, bytes });
    }),
  ).finally(() => bar.clear());
  await reportMove(moved, settings.databaseUrl !== null);

  if (!(await withAudits(settings, audit))) {
    fail('The audit found faults. Put back what is missing, or set --roots, and run this again.');
    return;
  }
  await print(
    'Start the service with these settings. The old copy is still in the data directory.',
  );
  if (!settings.token && existsSync(tokenPath(settings.dataDir))) {
    await print(`Give other nodes the token in ${tokenPath(settings.dataDir)} as STOWAGE_TOKEN.`);
  }
}

async function reportMove({ blobs, rows }: Moved, toPostgres: boolean): Promise<void> {
  if (blobs) {
    const { copied, bytes, present, missing } = blobs;
    await print(
      `Copied ${countOf(copied, 'blob')} (${formatBytes(bytes)}); ` +
        `${formatCount(present)} were there already, and ${formatCount(missing)} could not be found.`,
    );
  }
  if (rows !== null) await print(`Copied ${countOf(rows, 'row')} to PostgreSQL.`);
  else if (toPostgres) await print('The rows were copied before, and are left as they are.');
}

/** Gives whether every file was read back intact. */
async function audit(audits: AuditsService): Promise<boolean> {
  const bar = new ProgressBar();
  let state: AuditView = await audits.start();
  while (state.finishedAt === null) {
    const { done, total } = state.bytes;
    bar.show({ label: 'auditing', fraction: total > 0 ? done / total : null, bytes: done });
    await sleep(REDRAW_MS);
    state = await audits.get(state.id);
  }
  bar.clear();

  const counts = Object.entries(state.counts).map(([kind, n]) => `${formatCount(n)} ${kind}`);
  await print(`Audit ${state.id}: ${counts.join(', ')}.`);
  const { items } = await audits.findings(state.id, { limit: FINDINGS_SHOWN });
  for (const { kind, fileId, source, detail } of items)
    await printRow(kind, fileId ?? source, detail);
  for (const { detail } of state.warnings) await print(detail);
  const { changed, missing, unreachable } = state.counts;
  return state.status === 'completed' && changed + missing + unreachable === 0;
}
