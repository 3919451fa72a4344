import { randomBytes } from 'node:crypto';
import { rmSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

const MOST_BYTES = 2 * 1024 * 1024;

/** Disk space held back so that a full disk can still record a failure, or a deletion. */
export class SpaceReserve {
  private readonly size: number;
  private held = false;

  constructor(private readonly path: string) {
    const { blocks, bsize } = statfsSync(dirname(path));
    this.size = Math.min(MOST_BYTES, Math.floor((blocks * bsize) / 8));
  }

  /** Whether what is free now is needed for the database itself. */
  get isDrawnOn(): boolean {
    if (this.held) return false;
    const { bavail, bsize } = statfsSync(dirname(this.path));
    return bavail * bsize < 1.25 * this.size;
  }

  /** Takes the space if there is more than enough. */
  refill(): void {
    try {
      if (this.held || this.isDrawnOn) return;
      if (statSync(this.path, { throwIfNoEntry: false })?.size !== this.size) {
        // Random, since a file system may keep zeros without using space.
        writeFileSync(this.path, randomBytes(this.size));
      }
      this.held = true;
    } catch {
      this.release();
    }
  }

  release(): void {
    rmSync(this.path, { force: true });
    this.held = false;
  }
}
