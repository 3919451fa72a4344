import { createHash } from 'node:crypto';
import type { ByteSource } from '../http/byte-source.js';
import { Problem } from '../platform/errors/problem.js';
import { closeSource, readBytes } from '../platform/storage/read-bytes.js';
import { DEFAULT_LIMITS } from './render-limits.js';

export interface PictureBytes {
  size: number;
  /** As far as they are known. They give a first guess at the memory that it needs. */
  width?: number | null;
  height?: number | null;
  open(): Promise<ByteSource>;
  /** Asked once a descriptor has been read, for a file that others can write to. */
  isUnchanged?: (fd: number) => Promise<boolean>;
}

/** All of a picture, or an error: a source that ends early is an outage, not a damaged picture. */
export async function* wholePicture(
  picture: PictureBytes,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  const source = await picture.open();
  let received = 0;
  try {
    for await (const chunk of readBytes(source, picture.size, signal)) {
      const wanted = chunk.subarray(0, picture.size - received);
      received += wanted.length;
      yield wanted;
    }
    await checkUnchanged(picture, source);
  } catch (cause) {
    if (cause instanceof Problem) throw cause;
    const detail = 'The picture could not be read from storage. Try again later.';
    throw new Problem('storage_unavailable', detail, { cause });
  } finally {
    await closeSource(source);
  }
  if (received < picture.size) {
    const detail = `Storage holds ${received} of the picture's ${picture.size} bytes. Run an audit.`;
    throw new Problem('bytes_missing', detail);
  }
}

/** `false` too for a file that is too large to read through for this. */
export async function hasSha256(picture: PictureBytes, sha256: string): Promise<boolean> {
  const { maxSourceBytes, readMs } = DEFAULT_LIMITS;
  if (picture.size > maxSourceBytes) return false;
  const hash = createHash('sha256');
  for await (const chunk of wholePicture(picture, AbortSignal.timeout(readMs))) hash.update(chunk);
  return hash.digest('hex') === sha256;
}

export async function checkUnchanged(picture: PictureBytes, source: ByteSource): Promise<void> {
  if (source.kind !== 'descriptor' || (await picture.isUnchanged?.(source.fd)) !== false) return;
  const headers = { 'Retry-After': '1' };
  throw new Problem('busy', 'The picture changed while it was read. Try again.', { headers });
}
