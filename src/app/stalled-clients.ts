import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pathOf } from '../http/request-path.js';
import { sendProblem } from '../platform/api/send-problem.js';
import { Problem } from '../platform/errors/problem.js';
import type { Log } from '../platform/logging/log.js';
import { readSendQueues } from './send-queues.js';

/** Checks are counted, not time, so that a pause of this process is not held against clients. */
const CHECKS_PER_TIMEOUT = 10;

interface Connection {
  /** The answer to its latest request. */
  response?: ServerResponse;
  /** What the last check saw. */
  position?: string;
  sendQueue?: string;
  checksUnmoved: number;
}

/** Node's own time-out reads this too: `bytesWritten` stands still during one large write. */
type SocketWithHandle = Socket & { _handle?: { writeQueueSize?: number } };

/**
 * Closes connections whose client has stopped reading an answer or sending a body. Time that a
 * client spends waiting for the service never counts.
 */
export class StalledClients {
  private readonly connections = new Map<Socket, Connection>();

  constructor(
    private readonly timeoutMs: number,
    private readonly log: Pick<Log, 'info'>,
  ) {}

  watch(server: Server): void {
    server.on('connection', (socket: Socket) => {
      this.connections.set(socket, { checksUnmoved: 0 });
      socket.on('close', () => this.connections.delete(socket));
    });
    server.prependListener('request', ({ socket }: IncomingMessage, response: ServerResponse) => {
      const connection = this.connections.get(socket);
      if (connection) connection.response = response;
    });
    const timer = setTimeout(() => {
      void this.check().then(() => timer.refresh());
    }, this.timeoutMs / CHECKS_PER_TIMEOUT).unref();
    server.on('close', () => clearTimeout(timer));
  }

  private async check(): Promise<void> {
    const isUnmoved = ([socket, connection]: [Socket, Connection]): boolean =>
      socket.writableLength > 0 && positionOf(socket, connection) === connection.position;
    const sendQueueOf = [...this.connections].some(isUnmoved) ? await readSendQueues() : undefined;

    for (const [socket, connection] of this.connections) {
      const position = positionOf(socket, connection);
      const sendQueue = socket.writableLength > 0 ? sendQueueOf?.(socket) : undefined;
      const hasMoved = position !== connection.position || sendQueue !== connection.sendQueue;
      const checksUnmoved = position === undefined || hasMoved ? 0 : connection.checksUnmoved + 1;
      Object.assign(connection, { position, sendQueue, checksUnmoved });
      if (checksUnmoved >= CHECKS_PER_TIMEOUT) this.close(socket, connection.response);
      // An idle connection should not keep its last request in memory.
      if (connection.response?.writableFinished) connection.response = undefined;
    }
  }

  private close(socket: Socket, response: ServerResponse | undefined): void {
    const request = response?.req;
    this.log.info('a stalled client was disconnected', {
      method: request?.method,
      path: request && pathOf(request),
    });
    if (socket.writableLength > 0 || !response || response.headersSent) {
      // A reset also frees what the system has buffered.
      socket.resetAndDestroy();
      return;
    }
    const detail = `No more of the body arrived for ${this.timeoutMs / 1000} seconds. Send the request again.`;
    sendProblem(response, new Problem('request_timeout', detail), { Connection: 'close' });
    // At once, since Node no longer tells a request of its connection's end after it is answered.
    response.req.destroy();
  }
}

/** How far the client has got with what we wait for, or `undefined` if we are not waiting for it. */
function positionOf(socket: SocketWithHandle, { response }: Connection): string | undefined {
  if (socket.writableLength > 0) {
    return `sent ${socket.bytesWritten} ${socket._handle?.writeQueueSize ?? 0}`;
  }
  // A socket is paused while the service is slower than the client.
  const awaitsBody = response?.req.complete === false && !socket.isPaused();
  return awaitsBody ? `received ${socket.bytesRead}` : undefined;
}
