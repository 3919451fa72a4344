import { setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import ipaddr from 'ipaddr.js';

/** Whoever waits for costly work. */
export interface Client {
  /** Clients with different names take turns. A name can be forged, so it must grant nothing. */
  name: string;
  /** Aborts when the client hangs up. */
  signal?: AbortSignal;
}

const PROXY_RANGES = new Set([
  'loopback',
  'private',
  'uniqueLocal',
  'linkLocal',
  'carrierGradeNat',
]);

const hangUps = new WeakMap<Socket, AbortSignal>();

export function clientOf({ socket, headers }: IncomingMessage): Client {
  const name = clientName(socket.remoteAddress ?? '', String(headers['x-forwarded-for'] ?? ''));
  return { name, signal: hangUpOf(socket) };
}

/** The nearest address that is not a proxy on our own network. An IPv6 client has a whole /64. */
export function clientName(peer: string, forwardedFor: string): string {
  let name = peer;
  for (const hop of [peer, ...forwardedFor.split(',').slice(-8).reverse()]) {
    if (!ipaddr.isValid(hop.trim())) break;
    const address = ipaddr.process(hop.trim());
    name = address.toByteArray().slice(0, 8).join('.');
    if (!PROXY_RANGES.has(address.range())) break;
  }
  return name;
}

/** Of the socket, since a pipelined response is not told when the connection closes. */
function hangUpOf(socket: Socket): AbortSignal {
  if (socket.destroyed) return AbortSignal.abort();
  let signal = hangUps.get(socket);
  if (!signal) {
    const hangUp = new AbortController();
    signal = hangUp.signal;
    setMaxListeners(0, signal);
    socket.once('close', () => hangUp.abort());
    hangUps.set(socket, signal);
  }
  return signal;
}
