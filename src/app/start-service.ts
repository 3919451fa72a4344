import 'reflect-metadata';
import { mkdirSync } from 'node:fs';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { FastExpressAdapter } from '../media/fast-express.adapter.js';
import { PROBLEM_FORM } from '../platform/api/send-problem.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { inboxOf, StartupError, type Settings } from '../platform/config/settings.js';
import { errorMessage } from '../platform/errors/problem.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import type { Log } from '../platform/logging/log.js';
import { removeAddress, writeAddress } from './address-file.js';
import { apiCors } from './api-cors.js';
import { serveApiDocs } from './api-docs.js';
import { configureServer, drain, listen, logRequests } from './http-server.js';
import { NodeAdmission } from './node-admission.js';
import { problemPage } from './problem-page.js';
import { RootModule } from './root.module.js';
import { StalledClients } from './stalled-clients.js';

export interface RunningService {
  /** Where this machine reaches it, whatever the public URL is. */
  url: string;
  stop(): Promise<void>;
}

export async function startService(settings: Settings, log: Log): Promise<RunningService> {
  makeDirectories(settings);
  const app = await createApp(settings, log);
  const close = (): Promise<void> =>
    app.close().catch((error: unknown) => log.warn('a step of stopping failed', { error }));
  const server = app.getHttpServer();
  let url: string;
  try {
    await app.get(NodeAdmission).admit();
    await app.init();
    if (settings.role !== 'worker') serveApiDocs(app);
    configureServer(server);
    if (settings.stallTimeout > 0)
      new StalledClients(settings.stallTimeout * 1000, log).watch(server);
    logRequests(server, log);
    url = await listen(server, settings);
  } catch (error) {
    await close();
    throw error;
  }

  app.get(PublicUrl).listeningAt(url);
  try {
    writeAddress(settings.dataDir, url);
  } catch (error) {
    log.warn('commands will need --url, since the address could not be saved', { error });
  }
  const jobs = app.get(JobRunner);
  if (settings.role !== 'serve') jobs.start();
  const stop = async (): Promise<void> => {
    removeAddress(settings.dataDir);
    await Promise.all([jobs.stop(), drain(server)]);
    await close();
  };
  return { url, stop };
}

async function createApp(settings: Settings, log: Log): Promise<NestExpressApplication> {
  const module =
    settings.role === 'worker'
      ? (await import('./worker.module.js')).WorkerModule
      : (await import('./serving.module.js')).ServingModule;
  const adapter = new FastExpressAdapter();
  // `/API/logo.png` can be an old address.
  adapter.set('case sensitive routing', true);
  adapter.set('trust proxy', settings.trustedProxies);
  adapter.set(PROBLEM_FORM, problemPage);
  // Nest would log a failure to start as well as throw it, and the caller words that better.
  const options = { logger: false, bodyParser: false, abortOnError: false } as const;
  const root = RootModule.of(module, settings);
  const app = await NestFactory.create<NestExpressApplication>(root, adapter, options);
  app.useLogger(log.forNest());
  if (settings.corsOrigins.length > 0) app.use('/api', apiCors(settings.corsOrigins));
  return app;
}

/** Other roots are never created: a missing one is a mount that is away. */
function makeDirectories(settings: Settings): void {
  const inbox = inboxOf(settings);
  try {
    mkdirSync([...settings.roots.values()].includes(inbox) ? inbox : settings.dataDir, {
      recursive: true,
    });
  } catch (error) {
    throw new StartupError(`STOWAGE_DATA_DIR cannot be created: ${errorMessage(error)}`);
  }
}
