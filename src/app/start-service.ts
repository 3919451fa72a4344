import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { Tokens } from '../platform/auth/tokens.js';
import { ProblemFilter } from '../platform/api/problem.filter.js';
import { PublicUrl } from '../platform/config/public-url.js';
import type { Settings } from '../platform/config/settings.js';
import { Jobs } from '../platform/jobs/jobs.js';
import type { Log } from '../platform/logging/log.js';
import { FastExpressAdapter } from '../media/fast-express.adapter.js';
import { removeAddress, writeAddress } from './address-file.js';
import { serveApiDocs } from './api-docs.js';
import { AppModule } from './app.module.js';
import { openCore, type OnStop } from './core.js';
import { configureServer, drain, listen, logRequests } from './http-server.js';
import { onlyWorkerRoutes } from './worker-routes.js';

export interface RunningService {
  /** Where this machine reaches it, whatever the public URL is. */
  url: string;
  stop(): Promise<void>;
}

export async function startService(settings: Settings, log: Log): Promise<RunningService> {
  const undoSteps: Parameters<OnStop>[0][] = [];
  const stop = async (): Promise<void> => {
    for (const undo of undoSteps.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        log.warn('a step of stopping failed', { error });
      }
    }
  };
  try {
    return { url: await start(settings, log, (undo) => undoSteps.push(undo)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function start(settings: Settings, log: Log, onStop: OnStop): Promise<string> {
  const core = await openCore(settings, log, onStop);
  const adapter = new FastExpressAdapter();
  // `/API/logo.png` can be an old address.
  adapter.set('case sensitive routing', true);
  const app = await NestFactory.create<NestExpressApplication>(AppModule.with(core), adapter, {
    logger: log.forNest(),
    bodyParser: false,
    abortOnError: false,
  });
  onStop(() => app.close());
  app.useGlobalFilters(new ProblemFilter(log));
  if (settings.role === 'worker') app.use(onlyWorkerRoutes);
  await app.init();
  serveApiDocs(app);

  const server = app.getHttpServer();
  const jobs = app.get(Jobs);
  configureServer(server, app.get(Tokens));
  logRequests(server, log);
  const url = await listen(server, settings);
  app.get(PublicUrl).listeningAt(url);
  onStop(async () => {
    removeAddress(settings.dataDir);
    await Promise.all([jobs.stop(), drain(server)]);
  });
  try {
    writeAddress(settings.dataDir, url);
  } catch (error) {
    log.warn('commands will need --url, since the address could not be saved', { error });
  }
  await jobs.start();
  return url;
}
