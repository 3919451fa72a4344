import fs from 'node:fs';
import pLimit from 'p-limit';
import { closeQuietly, fsync } from './descriptors.js';

/** Each holds a descriptor, since only that is sure to hear of a failed write-back. */
const MOST_FILES = 512;
/** Half of the threads for file work, so that serving always has some. */
const SYNCS_AT_ONCE = 16;

/**
 * Small files that are written and wait to be synced together. The file system then records them in
 * a few steps, which takes under half as long as syncing each when it is written.
 */
export class UnsyncedFiles {
  /** A sync that failed stays here: a second one would report success for bytes that are lost. */
  private readonly files = new Map<string, number | Promise<void>>();
  private readonly turn = pLimit(SYNCS_AT_ONCE);

  get hasRoom(): boolean {
    return this.files.size < MOST_FILES;
  }

  /** Takes the descriptor over. */
  add(key: string, fd: number): void {
    this.files.set(key, fd);
  }

  async sync(keys: readonly string[] = [...this.files.keys()]): Promise<void> {
    const syncs = keys.flatMap((key) => {
      const file = this.files.get(key);
      if (typeof file !== 'number') return file ?? [];
      const syncing = this.turn(() => this.syncAndClose(key, file));
      this.files.set(key, syncing);
      return syncing;
    });
    await Promise.all(syncs);
  }

  /** Closes files that will not be synced. */
  async drop(keys: readonly string[]): Promise<void> {
    for (const key of keys) {
      const file = this.files.get(key);
      this.files.delete(key);
      await (typeof file === 'number' ? closeQuietly(file) : file?.catch(() => undefined));
    }
  }

  private async syncAndClose(key: string, fd: number): Promise<void> {
    try {
      await fsync(fd);
    } catch (error) {
      await closeQuietly(fd);
      throw error;
    }
    // Nothing is left to write, so this cannot block.
    fs.closeSync(fd);
    this.files.delete(key);
  }
}
