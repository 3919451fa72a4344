import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { errorMessage } from '../../platform/errors/problem.js';
import type { Limits } from '../limits.js';
import { damage, pastLimit } from './fault.js';

/** Small enough that parsing one block, or inflating one, does not hold up the event loop. */
export const BLOCK_BYTES = 16 * 1024;

/**
 * A manifest's bytes, gunzipped if need be. Blocks are cut at fixed places, so how far the stages
 * have read when they meet damage does not depend on how the bytes arrived.
 */
export async function* manifestBlocks(
  input: AsyncIterable<Buffer>,
  limits: Limits,
): AsyncGenerator<Buffer, void> {
  let inflater: Inflater | null | undefined;
  let room = limits.manifestBytes;

  function* withinLimit(block: Buffer): Generator<Buffer, void> {
    yield block.subarray(0, room);
    room -= block.length;
    if (room < 0) throw pastLimit('manifestBytes', limits);
  }

  try {
    for await (const block of evenBlocks(input)) {
      if (inflater === undefined) inflater = isGzip(block) ? new Inflater() : null;
      if (!inflater) yield* withinLimit(block);
      else for await (const inflated of inflater.inflate(block)) yield* withinLimit(inflated);
    }
    if (inflater) for await (const inflated of inflater.inflate(null)) yield* withinLimit(inflated);
  } finally {
    inflater?.close();
  }
}

function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

async function* evenBlocks(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let block = Buffer.allocUnsafe(BLOCK_BYTES);
  let filled = 0;
  for await (const chunk of input) {
    for (let offset = 0; offset < chunk.length;) {
      const copied = chunk.copy(block, filled, offset);
      offset += copied;
      filled += copied;
      if (filled < BLOCK_BYTES) continue;
      yield block;
      block = Buffer.allocUnsafe(BLOCK_BYTES);
      filled = 0;
    }
  }
  if (filled > 0) yield block.subarray(0, filled);
}

/** Unlike a piped gunzip, this still hands over what it inflated before an error. */
class Inflater {
  private readonly output: Buffer[] = [];
  private readonly gunzip = createGunzip({ chunkSize: BLOCK_BYTES });
  private failure: unknown;
  private onStop = (): void => undefined;
  private stopped = false;

  constructor() {
    this.gunzip.on('data', (chunk: Buffer) => this.output.push(chunk));
    void finished(this.gunzip, { writable: false })
      .catch((error: unknown) => (this.failure = error))
      .then(() => {
        this.stopped = true;
        this.onStop();
      });
  }

  /** `null` ends the input. Deflate gives at most about 1,000 bytes for one. */
  async *inflate(block: Buffer | null): AsyncGenerator<Buffer, void> {
    if (!this.stopped) {
      await new Promise<void>((resolve) => {
        this.onStop = resolve;
        if (block) this.gunzip.write(block, () => resolve());
        else this.gunzip.end();
      });
    }
    yield* this.output.splice(0);
    if (this.failure) {
      const cause = errorMessage(this.failure);
      throw damage(`The gzip data is cut short or corrupt (${cause}). Copy the file again.`);
    }
  }

  close(): void {
    this.gunzip.destroy();
  }
}
