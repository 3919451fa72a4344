/** For a change that cannot name all that it touched. */
export const EVERYTHING = '*';

type Listener = (names: readonly string[]) => void | Promise<void>;

/** Tells caches what transactions have changed, by names without white space such as `file:logo`. */
export class Changes {
  /**
   * Every change committed before this `performance.now()` has been announced here. With one writer
   * in the same process, that is all of them.
   */
  heardUntil = Infinity;
  private readonly listeners: Listener[] = [];

  /** A writer is answered only once the listener has settled. It must not fail. */
  listen(listener: Listener): void {
    this.listeners.push(listener);
  }

  async announce(names: readonly string[]): Promise<void> {
    await Promise.all(this.listeners.map(async (listener) => listener(names)));
  }

  /** Starts to announce the changes of other writers too. */
  follow(): void {}

  /** Once this resolves, no cache on this machine hides a change that was committed before the call. */
  catchUp(): Promise<void> {
    return this.announce([]);
  }
}
