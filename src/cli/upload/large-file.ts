import type { Stats } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { errorMessage } from '../../platform/errors/problem.js';
import { InputError } from '../input.js';

/** A file that is read in pieces, perhaps over several runs, and so must not change. */
export class LargeFile {
  private constructor(
    private readonly path: string,
    private readonly handle: FileHandle,
    readonly stats: Stats,
  ) {}

  /** `null` for anything but a readable, regular file of more than `minBytes`. */
  static async open(path: string, minBytes: number): Promise<LargeFile | null> {
    // Asked first, since to open a pipe would use up its writer.
    const stats = path === '-' ? null : await stat(path).catch(() => null);
    if (!stats?.isFile() || stats.size <= minBytes) return null;
    const handle = await open(path).catch(() => null);
    return handle && new LargeFile(path, handle, stats);
  }

  async read(offset: number, most: number): Promise<Buffer> {
    const { size, mtimeMs } = this.stats;
    const piece = Buffer.allocUnsafe(Math.min(most, size - offset));
    try {
      for (let filled = 0; filled < piece.length;) {
        const { bytesRead } = await this.handle.read(
          piece,
          filled,
          piece.length - filled,
          offset + filled,
        );
        if (bytesRead === 0) throw new Error('it shrank while it was being sent');
        filled += bytesRead;
      }
      if ((await this.handle.stat()).mtimeMs === mtimeMs) return piece;
      throw new Error('it changed while it was being sent');
    } catch (cause) {
      throw new InputError(`${this.path} cannot be read: ${errorMessage(cause)}.`, { cause });
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
