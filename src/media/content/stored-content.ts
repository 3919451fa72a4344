import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Settings } from '../../platform/config/settings.js';
import type { FileRow } from '../../files/file.entity.js';
import type { BufferSource, ByteSource } from '../../http/byte-source.js';
import { toSeconds } from '../../http/http-date.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { MediaStats } from '../media-stats.js';
import { readContent } from '../sending/read-content.js';
import type { MaybePromise } from '../../http/when-ready.js';
import type { FileContent } from './file-content.js';

const LARGEST_IN_MEMORY = 256 * 1024;
/** Counted for each entry, so that many tiny ones stay within the bound too. */
const ENTRY_OVERHEAD = 512;

const MOST_EVICTING_A_SECOND = 200;

const neverChanges = (): boolean => true;

/** The bytes of stored files. Small ones are kept in memory, by keys that are never reused. */
@Injectable()
export class StoredContent {
  private readonly memory: LRUCache<string, BufferSource>;
  private readonly loading = new Map<string, Promise<BufferSource>>();
  private readonly largestInMemory: number;
  private evicting = { second: 0, count: 0 };

  constructor(
    private readonly store: BlobStore,
    private readonly stats: MediaStats,
    { memoryCacheBytes }: Settings,
  ) {
    this.largestInMemory = Math.min(LARGEST_IN_MEMORY, memoryCacheBytes / 4);
    this.memory = new LRUCache({
      maxSize: Math.max(1, memoryCacheBytes),
      // A small buffer is a slice of a larger allocation, and keeps all of it alive.
      sizeCalculation: ({ buffer }) => buffer.buffer.byteLength + ENTRY_OVERHEAD,
    });
  }

  of(
    { size, sha256, modifiedAt }: Pick<FileRow, 'size' | 'sha256' | 'modifiedAt'>,
    key: string,
  ): FileContent {
    return {
      size,
      etag: `"${sha256}"`,
      lastModified: modifiedAt,
      key,
      version: sha256,
      isCurrent: neverChanges,
      open: () => this.open(key, size),
      probe: () => (size === 0 || this.memory.has(key) ? undefined : this.probe(key, size)),
    };
  }

  private open(key: string, size: number): MaybePromise<ByteSource> {
    if (size > this.largestInMemory) return this.store.openAtOnce?.(key) ?? this.store.open(key);
    const known = this.memory.get(key) ?? this.loading.get(key);
    if (known) {
      this.stats.cacheHits++;
      return known;
    }
    this.stats.cacheMisses++;
    const buffer = this.store.readAtOnce?.(key, size);
    if (buffer) return this.admits(size) ? this.remember(key, buffer) : { kind: 'buffer', buffer };
    const loading = this.load(key, size);
    this.loading.set(key, loading);
    return loading;
  }

  private async load(key: string, size: number): Promise<BufferSource> {
    try {
      return this.remember(key, await readContent({ size, open: () => this.store.open(key) }));
    } catch (cause) {
      if (isProblem(cause)) throw cause;
      throw new Problem('storage_unavailable', `The blob ${key} cannot be read.`, { cause });
    } finally {
      this.loading.delete(key);
    }
  }

  /**
   * A local disk is read for less than it costs to collect an evicted buffer. So a full cache takes
   * only so many of its files a second, and one that is often asked for soon has its turn.
   */
  private admits(size: number): boolean {
    const { calculatedSize, maxSize } = this.memory;
    if (calculatedSize + size + ENTRY_OVERHEAD <= maxSize) return true;
    const second = toSeconds(Date.now());
    if (this.evicting.second !== second) this.evicting = { second, count: 0 };
    return ++this.evicting.count <= MOST_EVICTING_A_SECOND;
  }

  private remember(key: string, buffer: Buffer): BufferSource {
    const source: BufferSource = { kind: 'buffer', buffer };
    this.memory.set(key, source);
    this.stats.cacheBytes = this.memory.calculatedSize;
    return source;
  }

  private async probe(key: string, size: number): Promise<void> {
    if (((await this.store.sizeOf(key)) ?? -1) >= size) return;
    throw new Problem('bytes_missing', `The blob ${key} is missing or cut short.`);
  }
}
