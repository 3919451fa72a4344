import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';

/** Deflate expands about 1,000 times at most, so one write gives at most 16 MiB. */
const WRITE_BYTES = 16 * 1024;

export interface GunzipOptions {
  /** The largest chunk to yield. */
  chunkBytes: number;
  /** Makes the error to throw when the data is cut short or corrupt. */
  damaged: (cause: unknown) => Error;
}

/** Unlike a piped gunzip, this yields what it inflated before an error. Always `close` it. */
export class GunzipReader {
  private readonly output: Buffer[] = [];
  private readonly gunzip;
  private failure: unknown;
  private onStop = (): void => undefined;
  private stopped = false;

  constructor(private readonly options: GunzipOptions) {
    this.gunzip = createGunzip({ chunkSize: options.chunkBytes });
    this.gunzip.on('data', (chunk: Buffer) => this.output.push(chunk));
    void finished(this.gunzip, { writable: false })
      .catch((error: unknown) => (this.failure = error))
      .then(() => {
        this.stopped = true;
        this.onStop();
      });
  }

  async *write(chunk: Buffer): AsyncGenerator<Buffer, void> {
    for (let start = 0; start < chunk.length; start += WRITE_BYTES) {
      yield* this.inflate(chunk.subarray(start, start + WRITE_BYTES));
    }
  }

  end(): AsyncGenerator<Buffer, void> {
    return this.inflate(null);
  }

  close(): void {
    this.gunzip.destroy();
  }

  private async *inflate(input: Buffer | null): AsyncGenerator<Buffer, void> {
    if (!this.stopped) {
      await new Promise<void>((resolve) => {
        // After an error, zlib never calls a write's callback.
        this.onStop = resolve;
        if (input) this.gunzip.write(input, () => resolve());
        else this.gunzip.end();
      });
    }
    yield* this.output.splice(0);
    if (this.failure) throw this.options.damaged(this.failure);
  }
}
