import { setMaxListeners } from 'node:events';
import { timings } from '../config/timings.js';
import type { Log } from '../logging/log.js';
import type { Dispatcher } from './dispatcher.js';

/** How often each job looks for work unasked: what a dead node left, or what has come due. */
const ROUND_MS = timings.findWork;

export interface Job {
  name: string;
  /** Steps at once on this node. */
  concurrency: number;
  /**
   * Claims one piece of work in the database and does it, or gives `false` if there is none.
   * That answer must be cheap. After an error the job waits for the next round.
   */
  step(signal: AbortSignal): Promise<boolean>;
}

interface JobState {
  job: Job;
  loops: Set<Promise<void>>;
  wakeUps: number;
  /** The last error, unless some work has been done since. */
  failure?: { error: unknown; at: number };
}

/** Runs background work. The work itself is rows, so nothing is lost with a process. */
export class Jobs {
  private readonly states = new Map<string, JobState>();
  private readonly stopping = new AbortController();
  private rounds?: NodeJS.Timeout;

  constructor(
    private readonly log: Log,
    private readonly isWorker: boolean,
    private readonly dispatcher?: Dispatcher,
  ) {
    setMaxListeners(0, this.stopping.signal);
  }

  /** Aborts when the service begins to stop. */
  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  /** Call it from `onModuleInit`. */
  define(job: Job): void {
    this.states.set(job.name, { job, loops: new Set(), wakeUps: 0 });
  }

  /** Says that a job has new work, once that work is committed. */
  wake(name: string): void {
    if (this.signal.aborted) return;
    this.runHere(name);
    this.dispatcher?.announce(name);
  }

  /** What keeps a job from working on this node: an error that is still recurring. */
  obstacleOf(name: string, since = 0): unknown {
    const failure = this.states.get(name)?.failure;
    const isFresh = failure && failure.at > Math.max(since, Date.now() - 3 * ROUND_MS);
    return isFresh ? failure.error : undefined;
  }

  async start(): Promise<void> {
    const names = [...this.states.keys()];
    await this.dispatcher?.start(names, this.isWorker ? (name) => this.runHere(name) : undefined);
    if (!this.isWorker) return;
    const round = (): void => names.forEach((name) => this.runHere(name));
    this.rounds = setInterval(round, ROUND_MS);
    round();
  }

  async stop(): Promise<void> {
    clearInterval(this.rounds);
    this.stopping.abort();
    await Promise.all([...this.states.values()].flatMap(({ loops }) => [...loops]));
    await this.dispatcher?.stop();
  }

  private runHere(name: string): void {
    const state = this.states.get(name);
    if (!state || !this.rounds || this.signal.aborted) return;
    state.wakeUps += 1;
    while (state.loops.size < state.job.concurrency) {
      const loop: Promise<void> = this.work(state).finally(() => state.loops.delete(loop));
      state.loops.add(loop);
    }
  }

  private async work(state: JobState): Promise<void> {
    const { job } = state;
    try {
      for (let more = true; more;) {
        // Awaiting SQLite never yields, and requests must get their turn.
        await new Promise(setImmediate);
        if (this.signal.aborted) return;
        const wakeUps = state.wakeUps;
        const worked = await job.step(this.signal);
        if (worked) {
          state.failure = undefined;
          this.dispatcher?.announce(job.name);
        }
        more = worked || state.wakeUps !== wakeUps;
      }
    } catch (error) {
      if (this.signal.aborted) return;
      state.failure = { error, at: Date.now() };
      this.log.error('a job failed and will be tried again', { job: job.name, error });
    }
  }
}
