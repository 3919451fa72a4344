import { createHash, type Hash } from 'node:crypto';
import { HEAD_BYTES } from '../content/content-type.js';
import type { ByteSource } from '../../http/byte-source.js';
import { readBytes } from '../../platform/storage/read-bytes.js';

export type Algorithm = 'md5' | 'sha1' | 'sha256' | 'sha512';

export interface Checksums extends Partial<Record<Algorithm, string>> {
  size: number;
  sha256: string;
}

export interface Measured {
  checksums: Checksums;
  /** The first `HEAD_BYTES`. */
  head: Buffer;
}

export interface MeasureOptions {
  /** Beside SHA-256. */
  algorithms?: readonly Algorithm[];
  signal?: AbortSignal;
  onBytes?: (count: number) => void;
}

/** Counts and hashes bytes as they pass. */
export class Measure {
  private readonly sha256 = createHash('sha256');
  private readonly others: [Algorithm, Hash][];
  private head: Buffer = Buffer.alloc(0);
  private size = 0;

  constructor(private readonly options: MeasureOptions = {}) {
    const others = (options.algorithms ?? []).filter((name) => name !== 'sha256');
    this.others = others.map((name) => [name, createHash(name)]);
  }

  add(chunk: Buffer): void {
    this.sha256.update(chunk);
    for (const [, hash] of this.others) hash.update(chunk);
    if (this.size === 0 && chunk.length <= HEAD_BYTES) {
      this.head = chunk;
    } else if (this.size < HEAD_BYTES) {
      this.head = Buffer.concat([this.head, chunk.subarray(0, HEAD_BYTES - this.size)]);
    }
    this.size += chunk.length;
    this.options.onBytes?.(chunk.length);
  }

  async *through(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.add(chunk);
      yield chunk;
    }
  }

  finish(): Measured {
    const checksums: Checksums = { size: this.size, sha256: this.sha256.digest('hex') };
    for (const [name, hash] of this.others) checksums[name] = hash.digest('hex');
    return { checksums, head: this.head };
  }
}

export async function measureBody(
  body: Buffer | AsyncIterable<Buffer>,
  options: MeasureOptions = {},
): Promise<Measured> {
  const measure = new Measure(options);
  if (Buffer.isBuffer(body)) measure.add(body);
  else for await (const chunk of body) measure.add(chunk);
  return measure.finish();
}

/** Reads up to `size` bytes of an open source, and leaves it open. */
export function measureSource(
  source: ByteSource,
  size: number,
  options: MeasureOptions = {},
): Promise<Measured> {
  return measureBody(readBytes(source, size, options.signal), options);
}
