import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** Few, since each is a series. Old addresses can be any path, so they count as media. */
const AREAS = ['api', 'console', 'health', 'metrics'] as const;
const AREA_PREFIX = new RegExp(`^/(${AREAS.join('|')})(?:[/?]|$)`);

/** By nginx's convention, the status of a request whose client left before any answer. */
const CLIENT_LEFT = 499;

/** Plain counts of a server's requests and bytes. They are turned into metrics only when asked. */
export class Traffic {
  /** By area, then by status. */
  readonly requests = new Map<string, Map<number, number>>();
  private readonly sockets = new Set<Socket>();
  private readonly closed = { bytesRead: 0, bytesWritten: 0 };

  watch(server: Server): void {
    const count = this.count.bind(this);
    function onClose(this: ServerResponse): void {
      count(this);
    }
    server.prependListener('request', (_: IncomingMessage, response: ServerResponse) => {
      response.on('close', onClose);
    });
    server.on('connection', (socket: Socket) => {
      this.sockets.add(socket);
      socket.on('close', () => {
        this.sockets.delete(socket);
        this.closed.bytesRead += socket.bytesRead;
        this.closed.bytesWritten += socket.bytesWritten;
      });
    });
  }

  get connections(): number {
    return this.sockets.size;
  }

  /** Sockets count for themselves, so a long download shows while it runs. */
  total(direction: 'bytesRead' | 'bytesWritten'): number {
    let total = this.closed[direction];
    for (const socket of this.sockets) total += socket[direction];
    return total;
  }

  private count({ req: { url = '' }, headersSent, statusCode }: ServerResponse): void {
    const area = url.startsWith('/media/') ? 'media' : (AREA_PREFIX.exec(url)?.[1] ?? 'media');
    const status = headersSent ? statusCode : CLIENT_LEFT;
    let byStatus = this.requests.get(area);
    if (!byStatus) this.requests.set(area, (byStatus = new Map<number, number>()));
    byStatus.set(status, (byStatus.get(status) ?? 0) + 1);
  }
}
