import type { Command } from 'commander';
import { settingNames } from '../platform/config/declarations.js';
import type { SettingFlags } from '../platform/config/settings.js';
import { addSettingFlags } from './setting-flags.js';

export function addServeCommand(program: Command): void {
  addSettingFlags(program.command('serve').description('run the service'), settingNames).action(
    serve,
  );
}

async function serve(flags: SettingFlags): Promise<void> {
  const { readSettings } = await import('../platform/config/settings.js');
  const settings = readSettings(flags);
  // Listening from the first moment, so that a stop during start-up is a clean one too.
  const stopRequested = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
  // Past a file size limit, a write should fail like any other and not end the process.
  process.on('SIGXFSZ', () => undefined);

  // They load their code while this process starts.
  const { MediaChild } = await import('../app/processes/media-child.js');
  const length = settings.role === 'worker' ? 0 : settings.processes;
  const children = Array.from({ length }, () => new MediaChild());

  // Loaded here, so that other commands start quickly.
  const { Log } = await import('../platform/logging/log.js');
  const { startService } = await import('../app/start-service.js');
  const log = new Log(settings.logLevel);
  const service = await startService(settings, log, children).catch((error: unknown) => {
    for (const child of children) child.kill();
    throw error;
  });
  const { keepHeapSmall } = await import('../app/processes/heap.js');
  // Later, so that the first requests do not wait for it.
  setTimeout(() => void keepHeapSmall(), 2000).unref();
  log.info('listening', { url: service.url, dataDir: settings.dataDir, role: settings.role });

  log.info('stopping', { signal: await stopRequested });
  await service.stop();
  log.info('stopped');
  process.exit(0);
}
