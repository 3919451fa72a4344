/** A share and not a number, so that a long queue is not starved by long turns. */
const SHARE_PER_TURN = 1 / 12;

/**
 * Spreads a burst of work over turns of the event loop, in order, so that other requests are answered
 * in between. Work that comes alone starts at once.
 */
export class BurstQueue {
  private readonly waiting: (() => void)[] = [];
  private isTurnTaken = false;

  add(start: () => void): void {
    if (this.isTurnTaken) this.waiting.push(start);
    else this.takeTurn([start]);
  }

  private takeTurn(starts: (() => void)[]): void {
    this.isTurnTaken = starts.length > 0;
    if (!this.isTurnTaken) return;
    setImmediate(() => {
      this.takeTurn(this.waiting.splice(0, Math.ceil(this.waiting.length * SHARE_PER_TURN)));
    });
    for (const start of starts) start();
  }
}
