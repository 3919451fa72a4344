import { createHash, randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { beforeEach, expect, it } from 'vitest';
import type { BlobStore } from '../../src/platform/storage/blob-store.js';
import { closeSource, readBytes } from '../../src/platform/storage/read-bytes.js';

export const MIB = 1024 * 1024;

export interface StoreUnderTest {
  store: BlobStore;
  /** Every name that takes up room behind the store's back, unfinished writes included. */
  leftovers(): Promise<string[]>;
  /** Takes away the directory or the bucket. */
  vanish(): Promise<void>;
}

export const newKey = (): string => randomBytes(16).toString('hex');
export const sha256 = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');

export async function* inChunks(bytes: Buffer, size: number): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export async function readBlob(store: BlobStore, key: string, size: number): Promise<Buffer> {
  const source = await store.open(key);
  try {
    return await buffer(readBytes(source, size));
  } finally {
    await closeSource(source);
  }
}

async function listed(store: BlobStore, after?: string): Promise<string[]> {
  const keys = [];
  for await (const { key } of store.list(after)) keys.push(key);
  return keys;
}

/** What every BlobStore owes its callers. */
export function storeContract(create: () => Promise<StoreUnderTest>): void {
  let subject: StoreUnderTest;
  let store: BlobStore;
  beforeEach(async () => {
    subject = await create();
    store = subject.store;
    return () => store.close();
  });

  it('gives back the bytes it was given, at every size and chunking', async () => {
    const cases = [
      [0, 1],
      [1, 1],
      [3000, 1],
      [8 * MIB, 65_536],
      [8 * MIB + 1, 8 * MIB + 1],
      [17 * MIB + 5, 100_003],
    ];
    for (const [size, chunkSize] of cases) {
      const [key, bytes] = [newKey(), randomBytes(size)];
      await store.write(
        key,
        size === chunkSize ? bytes : inChunks(bytes, chunkSize),
        undefined,
        size,
      );
      await store.seal([key]);
      expect(await store.sizeOf(key)).toBe(size);
      expect(sha256(await readBlob(store, key, size))).toBe(sha256(bytes));
    }
  });

  it('stores a body whose size is not known ahead', async () => {
    const [key, bytes] = [newKey(), randomBytes(19 * MIB + 5)];
    await store.write(key, inChunks(bytes, 100_003));
    expect(sha256(await readBlob(store, key, bytes.length))).toBe(sha256(bytes));
  });

  it('ends early when a blob is shorter than expected', async () => {
    const [short, empty] = [newKey(), newKey()];
    await store.write(short, Buffer.from('short'));
    await store.write(empty, Buffer.alloc(0));
    expect((await readBlob(store, short, 100)).toString()).toBe('short');
    expect(await readBlob(store, empty, 100)).toHaveLength(0);
  });

  it('says that an unknown key is missing', async () => {
    expect(await store.sizeOf(newKey())).toBeNull();
    await expect(readBlob(store, newKey(), 1)).rejects.toMatchObject({ code: 'bytes_missing' });
  });

  it.each([10, 18 * MIB])('leaves nothing when a body fails after %i bytes', async (size) => {
    // A full disk at the source must not read as a full store.
    const failure = Object.assign(new Error('the source failed'), { code: 'ENOSPC' });
    async function* body(): AsyncGenerator<Buffer> {
      yield* inChunks(Buffer.alloc(size), MIB);
      throw failure;
    }
    await expect(store.write(newKey(), body(), undefined, 20 * MIB)).rejects.toBe(failure);
    expect(await subject.leftovers()).toEqual([]);
  });

  it('stops reading and leaves nothing when a write is aborted', async () => {
    const stop = new AbortController();
    const reason = new Error('cancelled');
    let released = false;
    async function* endless(): AsyncGenerator<Buffer> {
      try {
        for (let count = 0; ; count++) {
          if (count === 10) stop.abort(reason);
          yield Buffer.alloc(MIB);
        }
      } finally {
        released = true;
      }
    }
    await expect(store.write(newKey(), endless(), stop.signal, 20 * MIB)).rejects.toBe(reason);
    expect(released).toBe(true);
    expect(await subject.leftovers()).toEqual([]);
  });

  it('removes keys, those that are not there and those that were never finished', async () => {
    const [kept, removed, unfinished] = [newKey(), newKey(), newKey()];
    await store.write(kept, Buffer.from('kept'));
    await store.write(removed, Buffer.from('removed'));
    let giveUp: (() => void) | undefined;
    async function* stalled(): AsyncGenerator<Buffer> {
      yield Buffer.alloc(9 * MIB);
      await new Promise((_, reject) => (giveUp = () => reject(new Error('gone'))));
    }
    const writing = store.write(unfinished, stalled(), undefined, 20 * MIB);
    await expect.poll(() => giveUp, { timeout: 60_000 }).toBeDefined();
    expect(await subject.leftovers()).toContain(unfinished);

    await store.remove([removed, unfinished, newKey()]);
    expect(await subject.leftovers()).toEqual([kept]);
    giveUp!();
    await expect(writing).rejects.toThrow('gone');
  });

  it('lists more than a page of keys in order, from any point, without markers', async () => {
    const keys = Array.from({ length: 1040 }, (_, n) => `a${n % 3}` + newKey().slice(2)).sort();
    for (let at = 0; at < keys.length; at += 20) {
      await Promise.all(keys.slice(at, at + 20).map((key) => store.write(key, Buffer.from('ab'))));
    }
    await store.writeMarker('id', 'one');
    expect(await listed(store)).toEqual(keys);
    expect(await listed(store, keys[10])).toEqual(keys.slice(11));
    expect(await listed(store, keys.at(-1))).toEqual([]);
    for await (const entry of store.list(keys.at(-2))) expect(entry.size).toBe(2);
  });

  it('keeps and replaces markers', async () => {
    expect(await store.readMarker('store-id')).toBeNull();
    await store.writeMarker('store-id', 'first');
    await store.writeMarker('store-id', 'zweiter ü');
    expect(await store.readMarker('store-id')).toBe('zweiter ü');
  });

  it('refuses a key or marker name that is a path', async () => {
    await expect(store.open('../outside')).rejects.toThrow('not a blob key');
    await expect(store.remove(['../outside'])).rejects.toThrow('not a blob key');
    await expect(store.writeMarker('../outside', '')).rejects.toThrow('no marker name');
  });

  it('never reports a store that is away as missing bytes', async () => {
    const key = newKey();
    await store.write(key, Buffer.from('here'));
    await subject.vanish();
    const calls = [
      () => readBlob(store, key, 4),
      () => store.sizeOf(key),
      () => store.remove([key]),
      () => store.readMarker('id'),
      () => listed(store),
    ];
    for (const call of calls) {
      await expect(call(), String(call)).rejects.toMatchObject({ code: 'storage_unavailable' });
    }
  });
}
