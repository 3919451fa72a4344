import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage, isProblem, Problem } from '../platform/errors/problem.js';

/** A request's body that is streamed, until `spoolRest` moves the rest to a temporary file. */
export class DeferrableBody implements AsyncIterable<Buffer> {
  private readonly incoming: AsyncIterator<Buffer>;
  private file: FileHandle | undefined;
  private received = false;

  constructor(
    chunks: AsyncIterable<Buffer>,
    private readonly directory: string,
    private readonly maxBytes: number,
  ) {
    this.incoming = chunks[Symbol.asyncIterator]();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    for (let chunk; (chunk = await this.receive());) yield chunk;
    if (!this.file) return;
    yield* this.file.createReadStream({ start: 0, autoClose: false }) as AsyncIterable<Buffer>;
  }

  /** Receives the rest of the body. Call it only between reads. */
  async spoolRest(): Promise<void> {
    let kept = 0;
    try {
      for (let chunk; (chunk = await this.receive()); kept += chunk.length) {
        // The reader refuses a manifest before it gets further than this.
        if (kept > this.maxBytes) continue;
        this.file ??= await this.openTemporaryFile();
        await this.file.appendFile(chunk);
      }
    } catch (cause) {
      if (isProblem(cause)) throw cause;
      const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorCode(cause) ?? '');
      const detail =
        `The manifest cannot be held in the data directory (${errorMessage(cause)}). ` +
        'Free some space, or use a client that reads the answer while it sends.';
      throw new Problem(isFull ? 'storage_full' : 'storage_unavailable', detail, { cause });
    }
  }

  async close(): Promise<void> {
    await this.incoming.return?.();
    await this.file?.close();
  }

  private async receive(): Promise<Buffer | undefined> {
    if (this.received) return undefined;
    const next = await this.incoming.next();
    if (next.done) this.received = true;
    return next.done ? undefined : next.value;
  }

  /** The file is unlinked at once, so it disappears when closed, even after a crash. */
  private async openTemporaryFile(): Promise<FileHandle> {
    const path = join(this.directory, `preview-${randomUUID()}`);
    const file = (this.file = await open(path, 'wx+', 0o600));
    await unlink(path);
    return file;
  }
}
