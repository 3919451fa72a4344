import type { Server } from 'node:http';
import type { INestApplication } from '@nestjs/common';
import { InPlaceFiles } from '../../files/in-place-files.js';
import type { FastExpressAdapter } from '../../media/fast-express.adapter.js';
import { Tokens } from '../../platform/auth/tokens.js';
import type { Settings } from '../../platform/config/settings.js';
import { Database } from '../../platform/database/database.js';
import type { Log } from '../../platform/logging/log.js';
import { VariantsService } from '../../variants/variants.service.js';
import { drain, DRAIN_MS } from '../http-server.js';
import { Metrics } from '../monitoring/metrics.js';
import { lastingPartOf, sumOf, type ServingCounts } from '../monitoring/serving-counts.js';
import { openInlet } from './inlet.js';
import { MediaChild } from './media-child.js';
import type { Assignment, ToFirst } from './messages.js';
import { SharedPort, type SocketHandle } from './shared-port.js';

const RETRY_MS = { first: 100, longest: 30_000 };
/** One that ends sooner than this probably cannot start, and the next waits longer. */
const HEALTHY_MS = 10_000;

interface Running {
  app: INestApplication;
  port: SharedPort;
  inlet: Server;
  assignment: Assignment;
}

/** Sets the media processes to work, tells them of changes, replaces those that die, and drains them. */
export class MediaProcesses {
  private readonly children: Set<MediaChild>;
  /** Those that have been told to serve, and so may have cached something. */
  private readonly assigned = new Set<MediaChild>();
  private ofEnded: ServingCounts = sumOf([]);
  private running?: Running;
  private isStopping = false;

  constructor(
    children: MediaChild[],
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    this.children = new Set(children);
  }

  /** Opens the public port, and gives its address once each process serves or has failed to. */
  async serve(app: INestApplication, onListening: (url: string) => void): Promise<string> {
    const server = app.getHttpServer() as Server;
    const port = new SharedPort((socket) => server.emit('connection', socket));
    // A connection that came while no media process served moves to one with its next request.
    server.prependListener('request', (_, response) => {
      if (!port.isAccepting) response.shouldKeepAlive = false;
    });
    // Only now does Node track its connections, and limit the time for their headers.
    server.emit('listening');
    const url = await port.open(this.settings);
    onListening(url);
    const adapter = app.getHttpAdapter() as FastExpressAdapter;
    const { server: inlet, ...address } = await openInlet(adapter, this.log);
    const settings = { ...this.settings, token: app.get(Tokens).admin };
    this.running = { app, port, inlet, assignment: { settings, url, inlet: address } };
    app.get(Database).changes.listen((names) => this.drop(names));
    app.get(Metrics).include(() => this.counts());
    await Promise.all([...this.children].map((child) => this.assign(child, RETRY_MS.first)));
    return url;
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    const { running } = this;
    const ownDrain = running && drain(running.app.getHttpServer() as Server, running.port.close());
    const children = [...this.children];
    for (const child of children) {
      if (child.isServing) child.send({ kind: 'drain' });
      else child.kill();
    }
    const deadline = setTimeout(() => children.forEach((child) => child.kill()), DRAIN_MS + 1000);
    await Promise.all([ownDrain, ...children.map(({ ended }) => ended)]);
    clearTimeout(deadline);
    if (running) await drain(running.inlet);
  }

  private assign(child: MediaChild, pause: number): Promise<void> {
    const startedAt = performance.now();
    void child.loaded.then(() => {
      if (!this.running || this.isStopping) return;
      this.assigned.add(child);
      child.send({ kind: 'serve', ...this.running.assignment }, this.running.port.handle);
    });
    return new Promise((resolve) => {
      child.onMessage = (message, handle) => {
        this.hear(child, message, handle);
        if (message.kind === 'serving') resolve();
      };
      void child.ended.then((cause) => {
        const wasHealthy = performance.now() - startedAt > HEALTHY_MS;
        this.replace(child, cause, wasHealthy ? RETRY_MS.first : pause);
        resolve();
      });
    });
  }

  private hear(child: MediaChild, message: ToFirst, handle: SocketHandle): void {
    if (!this.running) return;
    const { app, port } = this.running;
    if (message.kind === 'serving') {
      child.isServing = this.children.has(child);
      if (child.isServing && !this.isStopping) port.standBack(handle);
      else handle.close();
      this.log.debug('a media process serves', { pid: child.pid });
    } else if (message.kind === 'echo') {
      const lag = Math.max(0, performance.now() - app.get(Database).changes.heardUntil);
      child.send({ kind: 'echo', sentAt: message.sentAt, lag });
      if (message.variantsUsed.length > 0) app.get(VariantsService).keepFresh(message.variantsUsed);
    } else if (message.kind === 'rehash') {
      app.get(InPlaceFiles).rehashSoon(message.fileId);
    }
  }

  private replace(child: MediaChild, cause: string, pause: number): void {
    this.children.delete(child);
    this.assigned.delete(child);
    if (child.counts) this.ofEnded = sumOf([this.ofEnded, lastingPartOf(child.counts)]);
    if (this.isStopping) return;
    this.log.warn('a media process ended, and will be replaced', { pid: child.pid, cause });
    if (![...this.children].some(({ isServing }) => isServing)) this.running?.port.stepIn();
    this.startAfter(pause);
  }

  private startAfter(pause: number): void {
    const nextPause = Math.min(2 * pause, RETRY_MS.longest);
    setTimeout(() => {
      if (this.isStopping) return;
      try {
        const child = new MediaChild();
        this.children.add(child);
        void this.assign(child, nextPause);
      } catch (error) {
        this.log.warn('a media process could not be started', { error });
        this.startAfter(nextPause);
      }
    }, pause).unref();
  }

  private async drop(names: readonly string[]): Promise<void> {
    await Promise.all([...this.assigned].map((child) => child.drop(names)));
  }

  private async counts(): Promise<ServingCounts> {
    // Each answer brings that process's latest counts.
    await this.drop([]);
    return sumOf([this.ofEnded, ...[...this.children].flatMap(({ counts }) => counts ?? [])]);
  }
}
