import { GunzipReader } from '../../platform/text/gunzip.js';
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
  let gunzip: GunzipReader | null | undefined;
  let room = limits.manifestBytes;

  function* withinLimit(block: Buffer): Generator<Buffer, void> {
    yield block.subarray(0, room);
    room -= block.length;
    if (room < 0) throw pastLimit('manifestBytes', limits);
  }

  try {
    for await (const block of evenBlocks(input)) {
      if (gunzip === undefined) gunzip = isGzip(block) ? gunzipReader() : null;
      if (!gunzip) yield* withinLimit(block);
      else for await (const inflated of gunzip.write(block)) yield* withinLimit(inflated);
    }
    if (gunzip) for await (const inflated of gunzip.end()) yield* withinLimit(inflated);
  } finally {
    gunzip?.close();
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

function gunzipReader(): GunzipReader {
  return new GunzipReader({
    chunkBytes: BLOCK_BYTES,
    damaged: (cause) =>
      damage(
        `The gzip data is cut short or corrupt (${errorMessage(cause)}). Copy the file again.`,
      ),
  });
}
