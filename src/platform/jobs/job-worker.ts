import { setTimeout as sleep } from 'node:timers/promises';
import { timings } from '../config/timings.js';
import type { Database, Transaction } from '../database/database.js';
import type { Log } from '../logging/log.js';
import type { JobStore, TakenJob } from './job-store.js';
import { JobLost, type Job, type JobHandler, type JobKind } from './job.js';

export interface WorkerTools {
  database: Database;
  store: JobStore;
  log: Log;
  /** Aborts when the service begins to stop. */
  signal: AbortSignal;
}

/** Takes and runs the jobs of one kind on this node. */
export class JobWorker {
  /** The last error, unless a job has succeeded since. */
  lastFailure?: { error: unknown; at: number };
  private readonly running = new Map<TakenJob, Promise<void>>();
  private taking?: Promise<void>;
  private wakeUps = 0;

  constructor(
    readonly kind: JobKind,
    readonly handler: JobHandler,
    private readonly tools: WorkerTools,
  ) {}

  get runningJobs(): TakenJob[] {
    return [...this.running.keys()];
  }

  /** Takes jobs until none is due or there is no room for more. */
  wake(): void {
    this.wakeUps += 1;
    this.taking ??= this.takeJobs();
  }

  /** Once the signal has aborted, resolves when no job runs any more. */
  async stopped(): Promise<void> {
    await this.taking;
    await Promise.all(this.running.values());
  }

  report(error: unknown, attempt?: number): void {
    if (this.tools.signal.aborted) return;
    this.lastFailure = { error, at: Date.now() };
    const job = this.kind.name;
    this.tools.log.error('a job failed and will be tried again', { job, attempt, error });
  }

  private fullGroups(): string[] {
    const groups = this.runningJobs.map(({ group }) => group);
    const { concurrency, groupConcurrency = Infinity } = this.kind;
    const limit = groups.length < concurrency ? groupConcurrency : 1;
    return groups.filter((group) => groups.filter((other) => other === group).length >= limit);
  }

  private async takeJobs(): Promise<void> {
    const { store, signal } = this.tools;
    const { concurrency, spareSlots = 0 } = this.kind;
    try {
      for (let goesOn = true; goesOn;) {
        // Awaiting SQLite never yields, and requests must get their turn.
        await new Promise(setImmediate);
        if (signal.aborted || this.running.size >= concurrency + spareSlots) return;
        const wakeUps = this.wakeUps;
        const job = await store.take(this.kind, this.fullGroups(), this.runningJobs);
        if (job) this.start(job);
        goesOn = job !== null || this.wakeUps !== wakeUps;
      }
    } catch (error) {
      this.report(error);
    } finally {
      this.taking = undefined;
    }
  }

  private start(job: TakenJob): void {
    const run = this.run(job).then(() => {
      this.running.delete(job);
      this.wake();
    });
    this.running.set(job, run);
  }

  private async run(taken: TakenJob): Promise<void> {
    const { database, store, signal } = this.tools;
    const state: { isFinished: boolean; finishedIn?: Transaction } = { isFinished: false };
    const keepHeld = async (tx: Transaction): Promise<void> => {
      if (state.finishedIn !== tx && !(await store.in(tx).keepHeld(taken))) throw new JobLost();
    };
    const job: Job = {
      data: taken.data,
      attempt: taken.attempt,
      signal,
      async confirm(tx) {
        if (!(await store.in(tx).isHeld(taken))) throw new JobLost();
        // Its row is locked last, as a cancellation does, or the two would wait for each other.
        tx.beforeCommit(() => keepHeld(tx));
      },
      async finish(tx) {
        await store.in(tx).lockKeys(taken.kind, [taken.key]);
        await keepHeld(tx);
        await store.in(tx).complete(taken);
        state.finishedIn = tx;
        tx.afterCommit(() => (state.isFinished = true));
      },
    };
    const finish = async (): Promise<void> => {
      if (!state.isFinished) await database.write((tx) => job.finish(tx));
    };
    try {
      await this.handler.run(job);
      await finish();
      this.lastFailure = undefined;
    } catch (error) {
      // Its work may have been called off while the job is still this worker's, and holds its key.
      if (error instanceof JobLost) return finish().catch(() => undefined);
      this.report(error, taken.attempt);
      await this.retryLater(taken);
    }
  }

  private async retryLater(job: TakenJob): Promise<void> {
    const { database, store, signal } = this.tools;
    try {
      await database.write(async (tx) => {
        if (await store.in(tx).keepHeld(job)) await store.in(tx).fail(job);
      });
    } catch {
      // The pause cannot be recorded, so it is made here. The job is free again after it.
      await sleep(timings.jobRetry, null, { signal }).catch(() => undefined);
    }
  }
}
