import { createHash, randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage, Problem } from '../errors/problem.js';
import { isDiskFull, writeFully } from './file-writer.js';

const MIB = 1024 * 1024;
const MEMORY_BYTES = 48 * MIB;
/** So that one large part leaves memory for the others. */
const MEMORY_BYTES_PER_PART = 9 * MIB;
/** What a chunk costs beside its bytes. It counts when a client sends them one by one. */
const CHUNK_OVERHEAD = 256;
const READ_BYTES = 256 * 1024;

/**
 * The memory that all uploads to one bucket share. When it is used up, the part that has gone
 * longest without a new byte moves to disk. So nobody waits for an upload that has stalled.
 */
export class PartMemory {
  used = 0;
  /** Bytes of whole parts on their way to S3, in memory or not. */
  sending = 0;
  /** Those that can move to disk, the least recently added to first. */
  readonly filling = new Set<Part>();

  constructor(readonly directory: string) {}

  async makeRoom(): Promise<void> {
    for (const part of this.used > MEMORY_BYTES ? [...this.filling] : []) {
      if (this.used > MEMORY_BYTES && this.filling.has(part)) await part.moveToDisk();
    }
  }
}

/** The body of one request, kept so that it can be sent again: in memory, or in a temporary file. */
export class Part {
  size = 0;
  private readonly md5 = createHash('md5');
  private readonly sha256 = createHash('sha256');
  /** These follow the bytes in the file. */
  private chunks: Buffer[] = [];
  private memoryUsed = 0;
  private file: FileHandle | undefined;
  private fileSize = 0;
  private moving: Promise<void> = Promise.resolve();
  private failure: Problem | undefined;

  constructor(private readonly memory: PartMemory) {}

  async append(chunk: Buffer): Promise<void> {
    if (this.failure) throw this.failure;
    this.md5.update(chunk);
    this.sha256.update(chunk);
    this.chunks.push(chunk);
    this.size += chunk.length;
    this.memoryUsed += chunk.length + CHUNK_OVERHEAD;
    this.memory.used += chunk.length + CHUNK_OVERHEAD;
    this.memory.filling.delete(this);
    this.memory.filling.add(this);
    if (this.memoryUsed > MEMORY_BYTES_PER_PART) await this.moveToDisk();
    await this.memory.makeRoom();
  }

  /** Ends the part. Call it once, before `read`. */
  async finish(): Promise<{ md5: string; sha256: string }> {
    this.memory.filling.delete(this);
    await this.moving;
    if (this.failure) throw this.failure;
    return { md5: this.md5.digest('base64'), sha256: this.sha256.digest('hex') };
  }

  async *read(): AsyncGenerator<Buffer> {
    const { file, fileSize, chunks } = this;
    for (let at = 0; file && at < fileSize;) {
      const buffer = Buffer.allocUnsafe(Math.min(READ_BYTES, fileSize - at));
      const { bytesRead } = await file
        .read(buffer, 0, buffer.length, at)
        .catch((cause: unknown) => {
          throw cannotHold(cause);
        });
      if (bytesRead === 0) throw cannotHold(new Error('its file was cut short'));
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
    yield* chunks;
  }

  /** A failure is this part's, not that of the upload that needed its memory. */
  moveToDisk(): Promise<void> {
    const { chunks, memoryUsed } = this;
    [this.chunks, this.memoryUsed] = [[], 0];
    this.memory.filling.delete(this);
    return (this.moving = this.moving
      .then(() => this.write(chunks))
      .catch((cause: unknown) => void (this.failure ??= cannotHold(cause)))
      .finally(() => (this.memory.used -= memoryUsed)));
  }

  async discard(): Promise<void> {
    this.memory.filling.delete(this);
    this.memory.used -= this.memoryUsed;
    [this.chunks, this.memoryUsed] = [[], 0];
    await this.moving;
    await this.file?.close().catch(() => undefined);
  }

  private async write(chunks: Buffer[]): Promise<void> {
    if (!this.file) {
      const path = join(this.memory.directory, `part-${randomUUID()}`);
      this.file = await open(path, 'wx+', 0o600);
      // It then goes when it is closed, even by a crash.
      await unlink(path);
    }
    await writeFully(this.file.fd, chunks);
    for (const chunk of chunks) this.fileSize += chunk.length;
  }
}

function cannotHold(cause: unknown): Problem {
  const reason = errorCode(cause) ?? errorMessage(cause);
  const detail = `An upload cannot be held in the data directory on its way to S3 (${reason}).`;
  return isDiskFull(cause)
    ? new Problem('storage_full', `${detail} Free some space and retry.`, { cause })
    : new Problem('storage_unavailable', `${detail} Check its disk and permissions.`, { cause });
}
