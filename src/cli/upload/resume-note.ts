import { createHash } from 'node:crypto';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

/**
 * The id of an unfinished upload, kept for the next run of the same command. Without a writable
 * cache that run only starts from the beginning, so errors are ignored.
 */
export class ResumeNote {
  private readonly path: string;

  /** `subject` is all that must be the same for a run to go on with the upload. */
  constructor(subject: unknown) {
    const name = createHash('sha256').update(JSON.stringify(subject)).digest('hex');
    const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
    this.path = join(cache, 'stowage', 'uploads', name);
  }

  read(): Promise<string> {
    return readFile(this.path, 'utf8').catch(() => '');
  }

  async write(id: string): Promise<void> {
    await mkdir(dirname(this.path), { recursive: true, mode: 0o700 })
      .then(() => writeFile(this.path, id))
      .catch(() => undefined);
  }

  async remove(): Promise<void> {
    await rm(this.path).catch(() => undefined);
  }
}
