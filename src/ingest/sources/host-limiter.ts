interface HostQueue {
  active: number;
  waiting: Set<() => void>;
  pausedUntil: number;
  timer?: NodeJS.Timeout;
}

/** Limits concurrent requests to each host, and holds them all while the host is paused. */
export class HostLimiter {
  private readonly queues = new Map<string, HostQueue>();

  constructor(private readonly perHost: number) {}

  /** Waits for a free slot, and returns the function that releases it. */
  enter(host: string, signal: AbortSignal): Promise<() => void> {
    const queue = this.queueOf(host);
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const onAbort = (): void => {
        queue.waiting.delete(admit);
        this.advance(queue);
        reject(signal.reason as Error);
      };
      const admit = (): void => {
        signal.removeEventListener('abort', onAbort);
        let left = false;
        resolve(() => {
          if (left) return;
          left = true;
          queue.active--;
          this.advance(queue);
        });
      };
      signal.addEventListener('abort', onAbort, { once: true });
      queue.waiting.add(admit);
      this.advance(queue);
    });
  }

  pause(host: string, milliseconds: number): void {
    const queue = this.queueOf(host);
    queue.pausedUntil = Math.max(queue.pausedUntil, performance.now() + milliseconds);
  }

  private advance(queue: HostQueue): void {
    clearTimeout(queue.timer);
    const rest = queue.pausedUntil - performance.now();
    if (rest > 0) {
      if (queue.waiting.size > 0) queue.timer = setTimeout(() => this.advance(queue), rest);
      return;
    }
    for (const admit of queue.waiting) {
      if (queue.active >= this.perHost) return;
      queue.waiting.delete(admit);
      queue.active++;
      admit();
    }
  }

  /** Only allowed hosts get this far, so the map stays small. */
  private queueOf(host: string): HostQueue {
    const queue = this.queues.get(host) ?? { active: 0, waiting: new Set(), pausedUntil: 0 };
    this.queues.set(host, queue);
    return queue;
  }
}
