import fs from 'node:fs';
import { promisify } from 'node:util';
import { errorCode } from '../errors/problem.js';
import { closeQuietly, fsync } from './descriptors.js';

const writev = promisify(fs.writev);
const fdatasync = promisify(fs.fdatasync);

const BATCH_BYTES = 512 * 1024;
const BATCH_CHUNKS = 256;
const WRITE_BACK_BYTES = 32 * 1024 * 1024;

export const isDiskFull = (error: unknown): boolean =>
  ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorCode(error) ?? '');

/** Fills a new file, writing one batch of chunks while the producer makes the next. */
export class FileWriter {
  private batch: Buffer[] = [];
  private batchBytes = 0;
  private unsyncedBytes = 0;
  private writing: Promise<void> | undefined;
  private syncing: Promise<void> | undefined;
  private failure: Error | undefined;
  private closed = false;

  constructor(private readonly fd: number) {}

  async append(chunk: Buffer): Promise<void> {
    if (chunk.length === 0) return;
    this.batch.push(chunk);
    this.batchBytes += chunk.length;
    if (this.batchBytes >= BATCH_BYTES || this.batch.length >= BATCH_CHUNKS) await this.flush();
  }

  /** Resolves once every byte is on the disk and the file is closed. */
  async finish(): Promise<void> {
    await this.flush();
    await this.writing;
    await this.syncing;
    if (this.failure) throw this.failure;
    await fsync(this.fd);
    this.closed = true;
    // Nothing is left to write, so this cannot block, and it spares a trip to the thread pool.
    fs.closeSync(this.fd);
  }

  async abandon(): Promise<void> {
    await this.writing;
    await this.syncing;
    if (!this.closed) await closeQuietly(this.fd);
    this.closed = true;
  }

  private async flush(): Promise<void> {
    await this.writing;
    if (this.failure) throw this.failure;
    if (this.unsyncedBytes >= WRITE_BACK_BYTES) this.startWriteBack();
    this.writing = this.watch(writeFully(this.fd, this.batch));
    this.unsyncedBytes += this.batchBytes;
    this.batch = [];
    this.batchBytes = 0;
  }

  /** Keeps the disk busy during a long write, so that the last fsync has little to wait for. */
  private startWriteBack(): void {
    if (this.syncing) return;
    this.unsyncedBytes = 0;
    this.syncing = this.watch(fdatasync(this.fd)).then(() => (this.syncing = undefined));
  }

  /** The kernel reports a failed write-back only once, so no failure may be dropped. */
  private watch(work: Promise<void>): Promise<void> {
    return work.catch((error: unknown) => {
      this.failure ??= error as Error;
    });
  }
}

/** A nearly full disk takes part of a write without an error; the next write then names it. */
export async function writeFully(fd: number, chunks: Buffer[]): Promise<void> {
  let rest = chunks;
  while (rest.length > 0) {
    const { bytesWritten } = await writev(fd, rest);
    const total = rest.reduce((sum, chunk) => sum + chunk.length, 0);
    rest = bytesWritten === total ? [] : [Buffer.concat(rest).subarray(bytesWritten)];
  }
}
