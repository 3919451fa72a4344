/** What a call takes when it need not wait for the disk, with room to spare. */
const USUAL_MS = 0.15;
const MOST_OWED_MS = 20;
/** Threads then do the work for a while, so that waiting takes at most this share of the time. */
const MOST_SHARE = 0.1;

/**
 * Makes a long run of calls to a local disk on this thread, where each costs a fraction of a trip to
 * another. It stops while they are slow on the whole, since threads can wait for many at once.
 */
export class Patience {
  private owedMs = 0;
  private restsUntil = 0;

  /** `undefined` during a rest and after any failure, which the ordinary way then meets and explains. */
  attempt<Result>(call: () => Result): Result | undefined {
    const startedAt = performance.now();
    if (startedAt < this.restsUntil) return undefined;
    try {
      return call();
    } catch {
      return undefined;
    } finally {
      this.owedMs = Math.max(0, this.owedMs + performance.now() - startedAt - USUAL_MS);
      if (this.owedMs > MOST_OWED_MS) {
        this.restsUntil = startedAt + this.owedMs / MOST_SHARE;
        this.owedMs = 0;
      }
    }
  }
}
