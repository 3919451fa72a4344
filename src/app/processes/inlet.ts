import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { maxHeaderSize, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Express } from 'express';
import type { FastExpressAdapter } from '../../media/fast-express.adapter.js';
import type { Log } from '../../platform/logging/log.js';
import { BACKLOG, configureServer, logRequests } from '../http-server.js';
import type { Inlet } from './messages.js';

export const INLET_HOST = '127.0.0.1';
/** Holds the inlet's secret, a space, and the client's address. */
export const PEER_FIELD = 'stowage-peer';

/**
 * The first process's private port, for the requests that media processes pass on. Each connection
 * stands for one connection of a client, and so takes on that client's address.
 */
export async function openInlet(
  adapter: FastExpressAdapter,
  log: Log,
): Promise<Inlet & { server: Server }> {
  const express = adapter.getInstance<Express>();
  const secret = randomBytes(24).toString('hex');
  // The media process has checked the head, and closes the connection when its client does.
  const server = adapter.anotherServer({
    maxHeaderSize: 2 * maxHeaderSize,
    requireHostHeader: false,
  });
  server.on('request', (request, response) => {
    if (takesPeer(request, secret)) express(request, response);
    else request.socket.destroy();
  });
  configureServer(server);
  server.keepAliveTimeout = 0;
  server.maxHeadersCount = 0;
  logRequests(server, log);
  await once(server.listen({ host: INLET_HOST, port: 0, backlog: BACKLOG }), 'listening');
  const { port } = server.address() as AddressInfo;
  return { server, port, secret, segments: ownSegments(express) };
}

function takesPeer({ headers, socket }: IncomingMessage, secret: string): boolean {
  const [offered = '', address] = String(headers[PEER_FIELD]).split(' ');
  const [a, b] = [Buffer.from(offered), Buffer.from(secret)];
  if (a.length !== b.length || !timingSafeEqual(a, b)) return false;
  Object.defineProperty(socket, 'remoteAddress', { value: address, configurable: true });
  return true;
}

/** Read from the router, so that a new route cannot be forgotten. `/` has the empty segment. */
function ownSegments({ router }: Express): string[] {
  const paths = router.stack.flatMap(({ route }) => route?.path ?? []);
  const segments = paths.flatMap((path) => /^\/([\w.-]+|$)/.exec(path)?.[1] ?? []);
  return [...new Set(segments)].filter((segment) => segment !== 'media');
}
