import type { ByteSource } from '../../http/byte-source.js';
import { closeSource, readBytes } from '../../platform/storage/read-bytes.js';
import type { Measured } from '../blobs/measure.js';

/** A way to read all of a file again, unless its head is all of it. */
export function wholeOf(
  { head, checksums: { size } }: Measured,
  open: () => Promise<ByteSource>,
): (() => AsyncIterable<Buffer>) | undefined {
  if (size <= head.length) return undefined;
  return async function* () {
    const source = await open();
    try {
      yield* readBytes(source, size);
    } finally {
      await closeSource(source);
    }
  };
}
