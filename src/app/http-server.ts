import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { AddressInfo, Server as NetServer, Socket } from 'node:net';
import { requestCallers } from '../platform/auth/request-caller.js';
import { pathOf } from '../http/request-path.js';
import { StartupError, type Settings } from '../platform/config/settings.js';
import type { Log } from '../platform/logging/log.js';
import { errorCode, errorMessage } from '../platform/errors/problem.js';
import { StalledClients } from './stalled-clients.js';

type ExpressFields = IncomingMessage & { originalUrl?: string; res?: ServerResponse };

export const DRAIN_MS = 8000;
export const BACKLOG = 4096;

/** Answers that the first process has logged, with more than a media process knows of them. */
export const loggedElsewhere = new WeakSet<ServerResponse>();

/** Under /api, `TokenGuard` asks for the body once it has accepted the token. */
export const continuesLater = ({ url = '' }: IncomingMessage): boolean => url.startsWith('/api/');

/** For a server that clients reach. */
export function watchPublicServer(server: Server, { stallTimeout }: Settings, log: Log): void {
  configureServer(server);
  if (stallTimeout > 0) new StalledClients(stallTimeout * 1000, log).watch(server);
  logRequests(server, log);
}

/**
 * Puts `answers` ahead of Express, which gets only the requests for which it gives false. `start` may
 * make those wait.
 */
export function answerFirst(
  server: Server,
  answers: (request: IncomingMessage, response: ServerResponse) => boolean,
  start = (handle: () => void): void => handle(),
): void {
  // Watchers put themselves ahead of it.
  const express = server.listeners('request').at(-1) as RequestListener;
  server.off('request', express).on('request', (request: ExpressFields, response) => {
    // As Express would, for the page that explains a problem.
    request.originalUrl = request.url;
    request.res = response;
    if (!answers(request, response)) start(() => express(request, response));
  });
}

export function configureServer(server: Server): void {
  // An upload may take any time while it moves. `StalledClients` closes one that does not.
  server.requestTimeout = 0;
  server.on('connection', (socket: Socket) => socket.setKeepAlive(true, 60_000));
  // Longer than the 60 seconds of most proxies, so that they never reuse a closing connection.
  server.keepAliveTimeout = 75_000;

  server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
    if (!continuesLater(request)) response.writeContinue();
    server.emit('request', request, response);
  });
}

/** Logs changes and failures, each with its token. A read that succeeds is logged only at `debug`. */
export function logRequests(server: Server, log: Log): void {
  const { isDebug } = log;
  function logResponse(this: ServerResponse): void {
    const { req: request, statusCode: status } = this;
    const isRoutine = status < 400 && ['GET', 'HEAD', 'OPTIONS'].includes(request.method ?? '');
    if ((isRoutine && !isDebug) || loggedElsewhere.has(this)) return;
    const caller = requestCallers.get(request);
    log[isRoutine ? 'debug' : 'info']('request', {
      method: request.method,
      path: pathOf(request),
      // A change may still be made after its client has left without an answer.
      status: this.headersSent ? status : null,
      created: status === 201 ? this.getHeader('Location') : undefined,
      token: caller?.name,
      tokenId: caller?.id ?? undefined,
    });
  }
  server.prependListener('request', (_: IncomingMessage, response: ServerResponse) => {
    response.on('close', logResponse);
  });
}

/** Gives the address at which this machine reaches the server. */
export async function listen(server: NetServer, { host, port }: Settings): Promise<string> {
  try {
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ host, port, backlog: BACKLOG }, () => {
        server.off('error', reject);
        resolve();
      });
    });
  } catch (error) {
    const cause = errorCode(error) === 'EADDRINUSE' ? 'the port is in use' : errorMessage(error);
    throw new StartupError(
      `Cannot listen on ${host}:${port}: ${cause}. Change STOWAGE_HOST or STOWAGE_PORT.`,
    );
  }
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host;
  const name = reachable.includes(':') ? `[${reachable}]` : reachable;
  return `http://${name}:${(server.address() as AddressInfo).port}`;
}

/** Takes no new connection, and gives running requests a few seconds to end. */
export async function drain(
  server: Server,
  closed: Promise<unknown> = new Promise((resolve) => server.close(resolve)),
): Promise<void> {
  server.prependListener('request', (_: IncomingMessage, response: ServerResponse) => {
    response.shouldKeepAlive = false;
  });
  const idleCheck = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await closed;
  clearInterval(idleCheck);
  clearTimeout(deadline);
}
