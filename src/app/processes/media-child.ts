import { fork, type ChildProcess } from 'node:child_process';
import { timings } from '../../platform/config/timings.js';
import type { ServingCounts } from '../monitoring/serving-counts.js';
import { MEDIA_PROCESS_FLAG, type ToFirst, type ToMedia } from './messages.js';
import type { SocketHandle } from './shared-port.js';

/** Checks are counted, not time, so that a pause of the first process is not held against it. */
const SILENT_CHECKS = { starting: 120, serving: 20 };
const CHECK_MS = 1000;

/** One media process, as the first process sees it. */
export class MediaChild {
  /** What it last reported. */
  counts?: ServingCounts;
  isServing = false;
  /** Resolves once it has loaded its code. */
  readonly loaded: Promise<void>;
  /** Resolves with its exit status or signal. */
  readonly ended: Promise<string>;
  onMessage?: (message: ToFirst, handle: SocketHandle) => void;

  private readonly child: ChildProcess;
  private readonly awaited = new Map<number, () => void>();
  private lastId = 0;
  private silentChecks = 0;

  /** Runs the same command as this process. */
  constructor() {
    this.child = fork(process.argv[1] ?? '', [MEDIA_PROCESS_FLAG], {
      execArgv: process.execArgv.filter((flag) => !flag.startsWith('--inspect')),
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    const watch = setInterval(() => {
      const limit = SILENT_CHECKS[this.isServing ? 'serving' : 'starting'];
      if (++this.silentChecks > limit) this.kill();
    }, CHECK_MS).unref();
    this.ended = new Promise<string>((resolve) => {
      this.child.on('exit', (status, signal) => resolve(signal ?? `status ${status ?? 0}`));
      this.child.on('error', (error) => this.child.pid ?? resolve(error.message));
    }).finally(() => {
      clearInterval(watch);
      this.isServing = false;
      for (const resolve of this.awaited.values()) resolve();
    });
    this.loaded = new Promise((resolve) => this.child.once('message', () => resolve()));
    this.child.on('message', (message: ToFirst, handle: SocketHandle) => {
      this.silentChecks = 0;
      if ('counts' in message) this.counts = message.counts;
      if (message.kind === 'dropped') this.awaited.get(message.id)?.();
      this.onMessage?.(message, handle);
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  send(message: ToMedia, handle?: SocketHandle): void {
    // A failure means that it has ended, which is noticed anyway.
    if (this.child.connected) this.child.send(message, handle, () => undefined);
  }

  /** Resolves once it no longer shows what was changed: by its word, or because its trust ran out. */
  async drop(names: readonly string[]): Promise<void> {
    const id = ++this.lastId;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.awaited.set(id, resolve);
      timer = setTimeout(resolve, timings.rowCache + 10);
      this.send({ kind: 'changes', id, names });
    });
    clearTimeout(timer);
    this.awaited.delete(id);
  }

  kill(): void {
    this.child.kill('SIGKILL');
  }
}
