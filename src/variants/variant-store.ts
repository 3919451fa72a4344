import { LRUCache } from 'lru-cache';
import type { ByteSource } from '../http/byte-source.js';
import { Problem, isProblem } from '../platform/errors/problem.js';
import { closeSource, readBytes } from '../platform/storage/read-bytes.js';
import type { Recipe } from './recipe.js';
import type { PictureBytes, RenderPool } from './render-pool.js';
import type { Rendered } from './render.js';
import type { CachedVariant, VariantCache } from './variant-cache.js';

const MEMORY_BYTES = 32 * 1024 * 1024;
const MEMORY_ENTRY_BYTES = 512 * 1024;
const REFUSAL_MS = 60_000;

export interface VariantBytes extends CachedVariant {
  open(): Promise<ByteSource>;
}

export interface VariantCounts {
  /** Requests answered from memory, from disk, or by a rendering that another had started. */
  hits: number;
  /** Renderings started. */
  misses: number;
  /** Renderings that gave no picture. */
  failures: number;
}

function inMemory({ contentType, bytes }: Rendered): VariantBytes {
  const source: ByteSource = { kind: 'buffer', buffer: bytes };
  return { contentType, size: bytes.length, open: () => Promise.resolve(source) };
}

/** Finds a variant in memory or on disk, or else has it made once for all who are waiting. */
export class VariantStore {
  readonly counts: VariantCounts = { hits: 0, misses: 0, failures: 0 };
  private readonly underway = new Map<string, Promise<VariantBytes>>();
  private readonly memory = new LRUCache<string, VariantBytes>({
    maxSize: MEMORY_BYTES,
    maxEntrySize: MEMORY_ENTRY_BYTES,
    sizeCalculation: ({ size }) => size + 512,
  });
  /** A broken picture on a busy page would otherwise keep every renderer occupied. */
  private readonly refusals = new LRUCache<string, Problem>({ max: 1000, ttl: REFUSAL_MS });

  constructor(
    private readonly cache: VariantCache,
    private readonly pool: RenderPool,
  ) {}

  async get(key: string, picture: PictureBytes, recipe: Recipe): Promise<VariantBytes> {
    const refusal = this.refusals.get(key);
    if (refusal) throw refusal;
    const known = this.memory.get(key) ?? this.underway.get(key);
    if (known) {
      this.counts.hits += 1;
      this.cache.find(key); // Keeps it fresh on disk too.
      return known;
    }
    const work = this.findOrMake(key, picture, recipe).finally(() => this.underway.delete(key));
    this.underway.set(key, work);
    return work;
  }

  private async findOrMake(
    key: string,
    picture: PictureBytes,
    recipe: Recipe,
  ): Promise<VariantBytes> {
    await this.cache.ready;
    const entry = this.cache.find(key);
    const found = entry && (await this.fromDisk(key, entry, () => this.get(key, picture, recipe)));
    if (!found) return this.make(key, picture, recipe);
    this.counts.hits += 1;
    return found;
  }

  private async fromDisk(
    key: string,
    entry: CachedVariant,
    getAgain: () => Promise<VariantBytes>,
  ): Promise<VariantBytes | null> {
    if (entry.size > MEMORY_ENTRY_BYTES) {
      // Opened for each request, so it can be evicted or deleted before it is read.
      const remade = async (): Promise<ByteSource> => {
        const variant = await getAgain();
        if (variant.size === entry.size) return variant.open();
        const headers = { 'Retry-After': '1' };
        throw new Problem('busy', 'The variant was being made again. Try again.', { headers });
      };
      return { ...entry, open: async () => (await this.cache.open(key)) ?? remade() };
    }

    const source = await this.cache.open(key);
    if (!source) return null;
    const chunks: Buffer[] = [];
    try {
      for await (const chunk of readBytes(source, entry.size)) chunks.push(chunk);
    } catch {
      return null; // A disk that cannot be read is one more miss.
    } finally {
      await closeSource(source);
    }
    return this.remember(key, { contentType: entry.contentType, bytes: Buffer.concat(chunks) });
  }

  private async make(key: string, picture: PictureBytes, recipe: Recipe): Promise<VariantBytes> {
    this.counts.misses += 1;
    try {
      const rendered = await this.pool.render(picture, recipe);
      await this.cache.store(key, rendered);
      return this.remember(key, rendered);
    } catch (error) {
      this.counts.failures += 1;
      if (isProblem(error, 'picture_unreadable', 'picture_too_large'))
        this.refusals.set(key, error);
      throw error;
    }
  }

  private remember(key: string, rendered: Rendered): VariantBytes {
    const variant = inMemory(rendered);
    this.memory.set(key, variant);
    return variant;
  }
}
