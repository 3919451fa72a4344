/**
 * Cuts a stream into parts of at most `maxBytes`, without holding one in memory. A part also ends
 * once it has been open for `maxMs`, so that a slow sender has little to lose. None is empty, and
 * each must be read to its end before the next is asked for.
 */
export async function* cutIntoParts(
  chunks: AsyncIterable<Buffer>,
  maxBytes: number,
  maxMs: number,
): AsyncGenerator<AsyncIterable<Buffer>> {
  const source = chunks[Symbol.asyncIterator]();
  let rest: Buffer = Buffer.alloc(0);

  async function hasMore(): Promise<boolean> {
    while (rest.length === 0) {
      const next = await source.next();
      if (next.done) return false;
      rest = next.value;
    }
    return true;
  }

  async function* part(): AsyncGenerator<Buffer> {
    const deadline = performance.now() + maxMs;
    let room = maxBytes;
    do {
      const chunk = rest.subarray(0, room);
      rest = rest.subarray(room);
      room -= chunk.length;
      yield chunk;
    } while (room > 0 && performance.now() < deadline && (await hasMore()));
  }

  while (await hasMore()) yield part();
}
