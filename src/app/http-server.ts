import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { requestCallers } from '../platform/auth/request-caller.js';
import { pathOf } from '../http/request-path.js';
import { StartupError, type Settings } from '../platform/config/settings.js';
import type { Log } from '../platform/logging/log.js';
import { errorCode, errorMessage } from '../platform/errors/problem.js';

const DRAIN_MS = 8000;

export function configureServer(server: Server): void {
  // An upload may take any time while it moves. `StalledClients` closes one that does not.
  server.requestTimeout = 0;
  server.on('connection', (socket: Socket) => socket.setKeepAlive(true, 60_000));
  // Longer than the 60 seconds of most proxies, so that they never reuse a closing connection.
  server.keepAliveTimeout = 75_000;

  server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
    // Under /api, `TokenGuard` does this once it has accepted the token.
    if (!request.url?.startsWith('/api/')) response.writeContinue();
    server.emit('request', request, response);
  });
}

/** Logs changes and failures, each with its token. A read that succeeds is logged only at `debug`. */
export function logRequests(server: Server, log: Log): void {
  const { isDebug } = log;
  function logResponse(this: ServerResponse): void {
    const { req: request, statusCode: status } = this;
    const isRoutine = status < 400 && ['GET', 'HEAD', 'OPTIONS'].includes(request.method ?? '');
    if (isRoutine && !isDebug) return;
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
export async function listen(server: Server, { host, port }: Settings): Promise<string> {
  try {
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ host, port, backlog: 4096 }, () => {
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
export async function drain(server: Server): Promise<void> {
  server.prependListener('request', (_: IncomingMessage, response: ServerResponse) => {
    response.shouldKeepAlive = false;
  });
  const idleCheck = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(idleCheck);
  clearTimeout(deadline);
}
