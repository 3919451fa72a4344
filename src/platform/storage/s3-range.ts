import { Readable } from 'node:stream';
import { Problem } from '../errors/problem.js';
import type { Bucket } from './s3-bucket.js';
import { failS3, isNamed, statusOf } from './s3-errors.js';

/**
 * A byte range of an object. A viewer who pauses a video leaves the connection idle until one side
 * drops it, so a connection that has delivered something is replaced when it breaks.
 */
export class S3Range extends Readable {
  private readonly stop = new AbortController();
  private body: Readable | undefined;
  private chunks: AsyncIterator<Buffer, undefined> | undefined;
  private requestedFrom = 0;

  private constructor(
    private readonly bucket: Bucket,
    private readonly objectKey: string,
    private position: number,
    private readonly last: number,
    signal?: AbortSignal,
  ) {
    super({ signal });
  }

  /** Resolves once S3 has answered, so that a failure can still become a status code. */
  static async open(
    bucket: Bucket,
    objectKey: string,
    start: number,
    end: number,
    signal?: AbortSignal,
  ): Promise<Readable> {
    signal?.throwIfAborted();
    const range = new S3Range(bucket, objectKey, start, end, signal);
    // An abort can come before there is a reader to hear of it.
    range.on('error', () => undefined);
    try {
      await range.request();
      return range;
    } catch (error) {
      range.destroy();
      signal?.throwIfAborted();
      throw error;
    }
  }

  override _read(): void {
    this.nextChunk().then(
      (chunk) => this.push(chunk),
      (error: unknown) => this.destroy(error as Error),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    // After a whole body the socket is back in the pool, and must stay open.
    if (!this.readableEnded) {
      this.stop.abort();
      this.body?.destroy();
    }
    done(error);
  }

  private async nextChunk(): Promise<Buffer | null> {
    while (true) {
      try {
        const chunk = await this.bucket.watchdog.watch(
          async () => (await this.chunks?.next())?.value ?? null,
          () => this.body?.destroy(),
        );
        this.position += chunk?.length ?? 0;
        return chunk;
      } catch (error) {
        if (this.destroyed || this.position > this.last) return null;
        if (this.position === this.requestedFrom) failS3(error);
        await this.request();
      }
    }
  }

  private async request(): Promise<void> {
    this.body?.destroy();
    this.chunks = undefined;
    this.requestedFrom = this.position;
    const target = { Bucket: this.bucket.name, Key: this.objectKey };
    try {
      const range = { ...target, Range: `bytes=${this.position}-${this.last}` };
      const { Body, ContentRange } = await this.bucket.ask(
        (client, options) => client.getObject(range, options),
        { signal: this.stop.signal },
      );
      const body = (this.body = (Body as Readable).on('error', () => undefined));
      if (this.destroyed) body.destroy();
      if (!ContentRange?.startsWith(`bytes ${this.position}-`)) throw rangeIgnored();
      this.chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    } catch (error) {
      // The object is shorter than the caller thinks: the stream ends early, as a file would.
      if (statusOf(error) === 416) return;
      if (!isNamed(error, 'NoSuchKey')) failS3(error);
      throw new Problem(
        'bytes_missing',
        `${this.objectKey} is not in the bucket. Restore it from a backup, or upload the file again.`,
      );
    }
  }
}

function rangeIgnored(): Problem {
  const detail = 'S3 did not send the range asked for. Check any proxy in front of it.';
  return new Problem('storage_unavailable', detail);
}
