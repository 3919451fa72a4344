/** After slow calls, threads do the work for a while, so that waiting takes at most this share of the time. */
const MOST_SHARE = 0.1;

/**
 * Makes calls to a local disk on this thread, where each costs a fraction of a trip to
 * another. It stops while they are slow on the whole, since threads can wait for many at once.
 */
export class Patience {
  private owedMs = 0;
  private restsUntil = 0;

  /** Calls may take `usualMs` each, and `mostOwedMs` more between them. */
  constructor(
    private readonly usualMs = 0.15,
    private readonly mostOwedMs = 20,
  ) {}

  /** `undefined` during a rest and after any failure, which the ordinary way then meets and explains. */
  attempt<Result>(call: () => Result): Result | undefined {
    const startedAt = performance.now();
    if (startedAt < this.restsUntil) return undefined;
    try {
      return call();
    } catch {
      return undefined;
    } finally {
      this.owedMs = Math.max(0, this.owedMs + performance.now() - startedAt - this.usualMs);
      if (this.owedMs > this.mostOwedMs) {
        this.restsUntil = startedAt + this.owedMs / MOST_SHARE;
        this.owedMs = 0;
      }
    }
  }
}
