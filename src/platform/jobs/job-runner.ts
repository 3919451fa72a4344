import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Injectable,
  type BeforeApplicationShutdown,
  type OnApplicationBootstrap,
} from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { timings } from '../config/timings.js';
import { Database } from '../database/database.js';
import { isProblem } from '../errors/problem.js';
import { Log } from '../logging/log.js';
import { JobQueue } from './job-queue.js';
import { JobStore } from './job-store.js';
import { JobWorker } from './job-worker.js';
import { HandlesJobs, type JobHandler, type JobKind } from './job.js';

/** Finds the handlers in all modules, and runs a worker for each. */
@Injectable()
export class JobRunner implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly stopping = new AbortController();
  private readonly workers = new Map<JobKind, JobWorker>();
  private readonly loops: Promise<void>[] = [];

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly database: Database,
    private readonly store: JobStore,
    private readonly queue: JobQueue,
    private readonly log: Log,
  ) {
    setMaxListeners(0, this.stopping.signal);
  }

  /** Aborts when the service begins to stop. */
  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  /** Every node can add jobs after this. Only one that calls `start` runs them. */
  async onApplicationBootstrap(): Promise<void> {
    const { discovery, database, store, log, signal } = this;
    for (const provider of discovery.getProviders({ metadataKey: HandlesJobs.KEY })) {
      const kind = discovery.getMetadataByDecorator(HandlesJobs, provider);
      if (!kind) continue;
      const handler = provider.instance as JobHandler;
      this.workers.set(kind, new JobWorker(kind, handler, { database, store, log, signal }));
    }
    await store.open([...this.workers.keys()]);
  }

  start(kinds: JobKind[] = [...this.workers.keys()]): void {
    const workers = kinds.flatMap((kind) => this.workers.get(kind) ?? []);
    this.queue.events.on('added', (kind) => {
      workers.find((worker) => worker.kind === kind)?.wake();
    });
    for (const worker of workers) {
      this.repeat(timings.jobPoll, () => worker.wake());
      this.repeat(timings.findWork, () => this.findWork(worker));
    }
    this.repeat(timings.jobLease / 8, () => this.renewLeases(workers));
  }

  /** Running jobs are aborted, and go on when a worker next takes them. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all([...this.loops, ...[...this.workers.values()].map((one) => one.stopped())]);
  }

  async beforeApplicationShutdown(): Promise<void> {
    await this.stop();
    await this.store.close();
  }

  /** An error that keeps the jobs of a kind from succeeding on this node, and still recurs. */
  recentFailure(kind: JobKind, since = 0): unknown {
    const failure = this.workers.get(kind)?.lastFailure;
    const recurrence = 2 * (timings.jobRetry + timings.jobPoll + timings.saveProgress);
    return failure && failure.at > Math.max(since, Date.now() - recurrence)
      ? failure.error
      : undefined;
  }

  private async findWork(worker: JobWorker): Promise<void> {
    try {
      await this.queue.addMissing(worker.kind, (await worker.handler.findWork?.()) ?? []);
    } catch (error) {
      worker.report(error);
    }
  }

  private async renewLeases(workers: JobWorker[]): Promise<void> {
    try {
      await this.store.renewLeases(workers.flatMap((worker) => worker.runningJobs));
    } catch (error) {
      // The heartbeat reports an outage already.
      const level = isProblem(error, 'database_unavailable') ? 'debug' : 'warn';
      this.log[level]('the leases of jobs could not be renewed', { error });
    }
  }

  private repeat(pauseMs: number, step: () => Promise<void> | void): void {
    const { signal } = this;
    const loop = async (): Promise<void> => {
      while (!signal.aborted) {
        await step();
        await sleep(pauseMs, null, { signal }).catch(() => undefined);
      }
    };
    this.loops.push(loop());
  }
}
