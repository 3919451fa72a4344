import type { Lock, Locker, RequestRelease } from '@tus/server';

interface Holder {
  interrupt: RequestRelease;
  released: Promise<void>;
}

/**
 * Lets the newest request for an upload take over. The one before it has most likely lost its
 * connection unnoticed, so it is told to keep what has arrived and to end. This holds within one
 * process; between nodes, `UploadParts` refuses whichever comes second.
 */
export class TakeOverLocker implements Locker {
  private readonly newest = new Map<string, Holder>();

  newLock(id: string): Lock {
    let release = (): void => undefined;
    const released = new Promise<void>((resolve) => (release = resolve));
    return {
      lock: async (_, interrupt) => {
        const before = this.newest.get(id);
        this.newest.set(id, { interrupt, released });
        await before?.interrupt();
        await before?.released;
      },
      unlock: () => {
        if (this.newest.get(id)?.released === released) this.newest.delete(id);
        release();
        return released;
      },
    };
  }
}
