// A media process. It serves files from the public port, and passes all else to the first process.
import 'reflect-metadata';
import { once } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { MediaStats } from '../../media/media-stats.js';
import { Replays } from '../../media/replays.js';
import { PublicUrl } from '../../platform/config/public-url.js';
import { timings } from '../../platform/config/timings.js';
import { Database } from '../../platform/database/database.js';
import { Log } from '../../platform/logging/log.js';
import { CachedVariants } from '../../variants/cached-variants.js';
import { createHttpApp } from '../http-app.js';
import { answerFirst, BACKLOG, drain, watchPublicServer } from '../http-server.js';
import { countsOf, type ServingCounts } from '../monitoring/serving-counts.js';
import { Traffic } from '../monitoring/traffic.js';
import { BurstQueue } from './burst-queue.js';
import { keepHeapSmall } from './heap.js';
import { MediaProcessModule } from './media-process.module.js';
import type { Assignment, ToFirst, ToMedia } from './messages.js';
import { Relay } from './relay.js';
import { handleOf, type SocketHandle } from './shared-port.js';

interface Serving {
  hear(message: ToMedia): void;
  stop(): Promise<void>;
}

function tell(message: ToFirst, handle?: SocketHandle): void {
  if (process.connected) process.send?.(message, handle, {}, () => undefined);
}

export function runMediaProcess(): void {
  // The first process is gone, and a new one will want the port.
  process.on('disconnect', () => process.exit(1));
  process.on('SIGXFSZ', () => undefined);

  let serving: Promise<Serving> | undefined;
  let stopping: Promise<void> | undefined;
  const stop = (): void => {
    stopping ??= Promise.resolve(serving)
      .then((running) => running?.stop())
      .then(() => process.exit(0));
  };
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, stop);

  process.on('message', (message: ToMedia, handle) => {
    if (message.kind === 'serve') serving = serveOrEnd(message, handle as SocketHandle);
    else if (message.kind === 'drain') stop();
    else void serving?.then((running) => running.hear(message));
  });
  tell({ kind: 'loaded' });
}

async function serveOrEnd(assignment: Assignment, socket: SocketHandle): Promise<Serving> {
  const log = new Log(assignment.settings.logLevel);
  try {
    return await serve(assignment, socket, log);
  } catch (error) {
    log.error('a media process could not start', { error });
    return process.exit(1);
  }
}

async function serve(
  { settings, url, inlet }: Assignment,
  socket: SocketHandle,
  log: Log,
): Promise<Serving> {
  const relay = new Relay(inlet);
  const rehash = (fileId: string): void => tell({ kind: 'rehash', fileId });
  const app = await createHttpApp(MediaProcessModule.with({ relay, rehash }), settings, log);
  app.get(PublicUrl).listeningAt(url);
  await app.init();
  await keepHeapSmall();

  const { changes } = app.get(Database);
  changes.heardUntil = -Infinity;
  const [replays, stats, variants] = [
    app.get(Replays),
    app.get(MediaStats),
    app.get(CachedVariants),
  ];
  const server: Server = app.getHttpServer();
  const replayOrRelay = (request: IncomingMessage, response: ServerResponse): boolean => {
    const target = request.url ?? '';
    if (!relay.takes(target)) return replays.replay(request, response);
    relay.pass(request, response, target);
    return true;
  };
  const undecided = new BurstQueue();
  answerFirst(server, replayOrRelay, (handle) => undecided.add(handle));
  watchPublicServer(server, settings, log);
  const traffic = new Traffic();
  traffic.watch(server);
  await once(server.listen(socket, BACKLOG), 'listening');
  tell({ kind: 'serving' }, handleOf(server));

  const counts = (): ServingCounts => countsOf(traffic, stats, variants.hits);
  const echo = (): void => {
    const variantsUsed = variants.takeUsed();
    tell({ kind: 'echo', sentAt: performance.now(), counts: counts(), variantsUsed });
  };
  echo();
  setInterval(echo, timings.changesEcho);

  return {
    hear(message) {
      if (message.kind === 'echo') changes.heardUntil = message.sentAt - message.lag;
      if (message.kind !== 'changes') return;
      void changes.announce(message.names);
      tell({ kind: 'dropped', id: message.id, counts: counts() });
    },
    async stop() {
      await drain(server);
      echo();
      await app.close();
    },
  };
}
