import type { SendHandle } from 'node:child_process';
import { createServer, type Server, type Socket } from 'node:net';
import type { Settings } from '../../platform/config/settings.js';
import { BACKLOG, listen } from '../http-server.js';

/** Node's own object for a socket. Unlike a server, it accepts nothing when it arrives by message. */
export type SocketHandle = SendHandle & { close(): void };

export const handleOf = (server: Server): SocketHandle =>
  (server as Server & { _handle: SocketHandle })._handle;

/**
 * The public port, as the first process holds it. It accepts connections only while no media process
 * does, so that none waits for this thread, and none is refused when a media process dies.
 */
export class SharedPort {
  private server?: Server;
  private spare?: SocketHandle;
  private connectionsEnded: Promise<unknown> = Promise.resolve();

  constructor(private readonly accept: (socket: Socket) => void) {}

  get isAccepting(): boolean {
    return this.server !== undefined;
  }

  get handle(): SocketHandle | undefined {
    return this.server ? handleOf(this.server) : this.spare;
  }

  /** Gives the address at which this machine reaches it. */
  open(settings: Settings): Promise<string> {
    this.server = this.newServer();
    return listen(this.server, settings);
  }

  /** A server cannot stop accepting and keep its socket, so this takes a copy of the socket. */
  standBack(copy: SocketHandle): void {
    void this.close();
    this.spare = copy;
  }

  stepIn(): void {
    if (!this.spare) return;
    this.server = this.newServer().listen(this.spare, BACKLOG);
    this.spare = undefined;
  }

  /** Resolves once every connection that this process accepted has ended. */
  close(): Promise<unknown> {
    const { server } = this;
    if (server) {
      const ended = new Promise((resolve) => server.close(resolve));
      this.connectionsEnded = this.connectionsEnded.then(() => ended);
    }
    this.spare?.close();
    this.server = this.spare = undefined;
    return this.connectionsEnded;
  }

  private newServer(): Server {
    // As an HTTP server has them. An error after listening concerns one connection only.
    const server = createServer({ allowHalfOpen: true, noDelay: true }, this.accept);
    return server.on('error', () => undefined);
  }
}
