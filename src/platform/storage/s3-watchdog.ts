import { Problem } from '../errors/problem.js';

// In ticks of the watchdog's clock. Counting them, it does not blame S3 for a pause of this process.
const PROBE_AFTER = 4;
const GIVE_UP_AFTER = 24;
/** A tick is this part of the time that one attempt at a small request may take. */
const TICKS_PER_TIMEOUT = 20;

const hung = (): Problem =>
  new Problem('storage_unavailable', 'S3 does not answer. Try again shortly.');

/**
 * Keeps requests from waiting on an S3 that hangs. A short time limit would also cut a large part
 * on a slow link, so silence makes the watchdog ask a small question. If that gets no answer
 * either, every request fails, and new ones fail at once until S3 answers again.
 */
export class S3Watchdog {
  private readonly waiting = new Set<(reason: Problem) => void>();
  private readonly timer: NodeJS.Timeout;
  private silentTicks = 0;
  private isProbing = false;

  /** `probe` gives whether S3 answered, if only with a refusal. */
  constructor(
    private readonly probe: () => Promise<boolean>,
    timeoutMs: number,
  ) {
    this.timer = setInterval(() => this.tick(), timeoutMs / TICKS_PER_TIMEOUT).unref();
  }

  /** `abort` must make the work fail. */
  async watch<Result>(work: () => Promise<Result>, abort: () => void): Promise<Result> {
    if (this.isHung) throw hung();
    let reason: Problem | undefined;
    const giveUp = (problem: Problem): void => {
      reason = problem;
      abort();
    };
    this.waiting.add(giveUp);
    try {
      const result = await work();
      this.silentTicks = 0;
      return result;
    } catch (error) {
      throw reason ?? error;
    } finally {
      this.waiting.delete(giveUp);
    }
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private get isHung(): boolean {
    return this.silentTicks >= GIVE_UP_AFTER;
  }

  private tick(): void {
    this.silentTicks = this.waiting.size > 0 || this.isHung ? this.silentTicks + 1 : 0;
    if (this.isHung) for (const giveUp of this.waiting) giveUp(hung());
    if (this.silentTicks < PROBE_AFTER || this.isProbing) return;
    this.isProbing = true;
    void this.probe().then((hasAnswered) => {
      this.isProbing = false;
      if (hasAnswered) this.silentTicks = 0;
    });
  }
}
