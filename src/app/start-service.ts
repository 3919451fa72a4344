import 'reflect-metadata';
import { mkdirSync } from 'node:fs';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { Replays } from '../media/replays.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { inboxOf, StartupError, type Settings } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import { errorMessage } from '../platform/errors/problem.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import type { Log } from '../platform/logging/log.js';
import { removeAddress, writeAddress } from './address-file.js';
import { apiCors } from './api-cors.js';
import { serveApiDocs } from './api-docs.js';
import { createHttpApp } from './http-app.js';
import { answerFirst, drain, listen, watchPublicServer } from './http-server.js';
import { NodeAdmission } from './node-admission.js';
import type { MediaChild } from './processes/media-child.js';
import { MediaProcesses } from './processes/media-processes.js';

export interface RunningService {
  /** Where this machine reaches it, whatever the public URL is. */
  url: string;
  stop(): Promise<void>;
}

/** Without `children`, this process answers media requests itself. */
export async function startService(
  settings: Settings,
  log: Log,
  children: MediaChild[] = [],
): Promise<RunningService> {
  makeDirectories(settings);
  const app = await createApp(settings, log);
  const close = (): Promise<void> =>
    app.close().catch((error: unknown) => log.warn('a step of stopping failed', { error }));
  const server = app.getHttpServer();
  const listeningAt = (address: string): void => app.get(PublicUrl).listeningAt(address);
  const processes = children.length > 0 ? new MediaProcesses(children, settings, log) : null;
  let url: string;
  try {
    await app.get(NodeAdmission).admit();
    await app.init();
    if (settings.role !== 'worker') {
      serveApiDocs(app);
      app.get(Database).changes.follow();
      const replays = app.get(Replays);
      answerFirst(server, (request, response) => replays.replay(request, response));
    }
    watchPublicServer(server, settings, log);
    url = await (processes?.serve(app, listeningAt) ?? listen(server, settings));
  } catch (error) {
    await close();
    throw error;
  }

  listeningAt(url);
  try {
    writeAddress(settings.dataDir, url);
  } catch (error) {
    log.warn('commands will need --url, since the address could not be saved', { error });
  }
  const jobs = app.get(JobRunner);
  if (settings.role !== 'serve') jobs.start();
  const stop = async (): Promise<void> => {
    removeAddress(settings.dataDir);
    await Promise.all([jobs.stop(), processes?.stop() ?? drain(server)]);
    await close();
  };
  return { url, stop };
}

async function createApp(settings: Settings, log: Log): Promise<NestExpressApplication> {
  const module =
    settings.role === 'worker'
      ? (await import('./worker.module.js')).WorkerModule
      : (await import('./serving.module.js')).ServingModule;
  const app = await createHttpApp(module, settings, log);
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
