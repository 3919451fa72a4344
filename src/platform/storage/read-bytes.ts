import { read } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import type { ByteSource } from '../../http/byte-source.js';

const readAt = promisify(read);
const CHUNK_BYTES = 1024 * 1024;

/** The first `size` bytes in fresh chunks, or fewer if the source ends early. Leaves it open. */
export async function* readBytes(
  source: ByteSource,
  size: number,
  signal?: AbortSignal,
): AsyncGenerator<Buffer, void> {
  if (size === 0) return;
  if (source.kind === 'buffer') {
    yield source.buffer.subarray(0, size);
  } else if (source.kind === 'stream') {
    yield* (await source.stream(0, size - 1, signal)) as AsyncIterable<Buffer>;
  } else {
    // The next chunk is read while the caller hashes this one.
    let reading: Promise<Buffer> | undefined = readChunk(source.fd, 0, size);
    try {
      for (let position = 0; reading;) {
        const chunk: Buffer = await reading;
        signal?.throwIfAborted();
        if (chunk.length === 0) return;
        position += chunk.length;
        reading = position < size ? readChunk(source.fd, position, size) : undefined;
        // Its failure is met at the next turn, and must not count as unhandled before.
        reading?.catch(() => undefined);
        yield chunk;
      }
    } finally {
      // No read may be in flight when the descriptor is closed.
      if (reading) await reading.catch(() => undefined);
    }
  }
}

/** The same in one piece, for a small source. */
export async function readWhole(source: ByteSource, size: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of readBytes(source, size)) chunks.push(chunk);
  return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
}

async function readChunk(fd: number, position: number, size: number): Promise<Buffer> {
  const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - position));
  const { bytesRead } = await readAt(fd, chunk, 0, chunk.length, position);
  return bytesRead === chunk.length ? chunk : chunk.subarray(0, bytesRead);
}

/** `length` bytes from `position`, or fewer if the source ends early. */
export async function readRange(
  source: ByteSource,
  position: number,
  length: number,
): Promise<Buffer> {
  if (source.kind === 'buffer') return source.buffer.subarray(position, position + length);
  if (source.kind === 'stream') return buffer(await source.stream(position, position + length - 1));
  const target = Buffer.allocUnsafe(length);
  return target.subarray(0, (await readAt(source.fd, target, 0, length, position)).bytesRead);
}

export async function closeSource(source: ByteSource): Promise<void> {
  if (source.kind === 'descriptor') await source.close();
}
