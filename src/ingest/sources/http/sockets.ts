import { constants } from 'node:crypto';
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { errorCode } from '../../../platform/errors/problem.js';

export interface Endpoint {
  host: string;
  port: number;
}

const HEAD_START_MS = 250;

/** The TCP socket under each TLS socket. */
const carriers = new WeakMap<Socket, Socket>();

const INSECURE_TLS: ConnectionOptions = {
  rejectUnauthorized: false,
  minVersion: 'TLSv1',
  ciphers: 'ALL:@SECLEVEL=0',
  secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
};

/**
 * Gives the first connection that succeeds (RFC 8305). Each attempt gets a head start on the next
 * and then goes on beside it. Node's own version drops it, and so never reaches a distant server.
 */
export function connectToAny(endpoints: readonly Endpoint[], signal: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const waiting = [...endpoints];
    const trying = new Set<Socket>();
    let timer: NodeJS.Timeout | undefined;
    let firstError: Error | undefined;

    const stop = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', onAbort);
      for (const socket of trying) socket.destroy();
      trying.clear();
    };
    const onAbort = (): void => {
      stop();
      reject(signal.reason as Error);
    };
    const tryNext = (): void => {
      clearTimeout(timer);
      const endpoint = waiting.shift();
      if (!endpoint) {
        if (trying.size > 0) return;
        stop();
        reject(firstError ?? new Error('the name has no address'));
        return;
      }
      // Half open, so that `wasReset` can still write to it.
      const socket = connect({ ...endpoint, allowHalfOpen: true, noDelay: true });
      trying.add(socket);
      socket.once('connect', () => {
        trying.delete(socket);
        stop();
        resolve(socket);
      });
      socket.on('error', (error) => {
        firstError ??= error;
        if (trying.delete(socket)) tryNext();
      });
      timer = setTimeout(tryNext, HEAD_START_MS);
    };
    signal.addEventListener('abort', onAbort);
    tryNext();
  });
}

/** Starts TLS on a socket, and closes the socket if that fails. */
export async function secure(
  socket: Socket,
  { host, isInsecure }: { host: string; isInsecure: boolean },
  signal: AbortSignal,
): Promise<Socket> {
  const name = host.replace(/\.$/, '');
  const secured = connectTls({
    socket,
    host: name,
    ...(!isIP(name) && { servername: name }),
    ...(isInsecure && INSECURE_TLS),
  });
  carriers.set(secured, carriers.get(socket) ?? socket);
  try {
    await once(secured, 'secureConnect', { signal });
    return secured;
  } catch (error) {
    secured.on('error', () => undefined).destroy();
    socket.destroy();
    signal.throwIfAborted();
    throw error;
  }
}

/**
 * libuv reports a reset that arrives together with data as an orderly end, but the system keeps the
 * error for the next write. An empty write sends nothing. It goes past TLS, which drops its error.
 */
export async function wasReset(socket: Socket): Promise<boolean> {
  const tcp = carriers.get(socket) ?? socket;
  const error = await new Promise((resolve) => tcp.write(Buffer.alloc(0), resolve));
  return errorCode(error) === 'ECONNRESET';
}
