import { LRUCache } from 'lru-cache';
import type { ByteSource } from '../http/byte-source.js';
import type { Client } from '../http/client.js';
import { Problem, isProblem } from '../platform/errors/problem.js';
import { closeSource, readBytes, readRange } from '../platform/storage/read-bytes.js';
import { Undecodable } from './refusals.js';
import type { RenderQueue, Turn } from './render-queue.js';
import type { Rendered } from './render.js';
import type { CachedVariant, VariantCache } from './variant-cache.js';

export const MEMORY_BYTES = 32 * 1024 * 1024;
export const MEMORY_ENTRY_BYTES = 512 * 1024;
const REFUSAL_MS = 60_000;
/** For a refusal that is not kept on disk, such as that of a stored copy which may be repaired. */
const UNDECODABLE_MS = 3_600_000;
/** The type under which the cache keeps why a picture is unreadable. */
const REFUSAL = 'image/x-unreadable';

export interface VariantBytes extends CachedVariant {
  open(): Promise<ByteSource>;
}

/** A variant, and how to make it if it is not there. */
export interface Order {
  key: string;
  /** From `sourceOf`. */
  source: string;
  /** From `pictureKey`. If the file or page that it names is damaged, every order for it is refused. */
  picture: string;
  /** A first guess, in bytes. */
  memory: number;
  make(turn: Turn): Promise<Rendered>;
  /** Whether storage gives the file's true bytes, so that their damage is the file's own. */
  isIntact?: () => Promise<boolean>;
}

export interface VariantCounts {
  /** Requests answered from memory, from disk, or by a rendering that another had started. */
  hits: number;
  /** Renderings started. */
  misses: number;
  /** Renderings that gave no picture. */
  failures: number;
}

export function inMemory({ contentType, bytes }: Rendered): VariantBytes {
  const source: ByteSource = { kind: 'buffer', buffer: bytes };
  return { contentType, size: bytes.length, open: () => Promise.resolve(source) };
}

/** Finds a variant in memory or on disk, or else has it made once for all who are waiting. */
export class VariantStore {
  readonly counts: VariantCounts = { hits: 0, misses: 0, failures: 0 };
  private readonly memory = new LRUCache<string, VariantBytes>({
    maxSize: MEMORY_BYTES,
    maxEntrySize: MEMORY_ENTRY_BYTES,
    sizeCalculation: ({ size }) => size + 512,
  });
  /** By picture. A broken one on a busy page would otherwise keep every renderer occupied. */
  private readonly damaged = new LRUCache<string, Problem>({ max: 10_000, ttl: UNDECODABLE_MS });
  /** By key, and briefly: a picture can run out of time because the machine is busy. */
  private readonly refused = new LRUCache<string, Problem>({ max: 1000, ttl: REFUSAL_MS });

  constructor(
    private readonly cache: VariantCache,
    private readonly queue: RenderQueue<VariantBytes>,
  ) {}

  async get(order: Order, client: Client): Promise<VariantBytes> {
    const { key, source, memory } = order;
    await this.cache.ready;
    const entry = this.cache.find(key); // Keeps it fresh on disk, even if memory answers.
    const known = this.memory.get(key) ?? (entry && (await this.fromDisk(order, client, entry)));
    if (known || this.queue.has(key)) this.counts.hits += 1;
    if (known) return known;
    if (this.cache.find(order.picture)) await this.recallDamage(order);
    this.checkRefusals(order);
    const run = (turn: Turn): Promise<VariantBytes> => this.make(order, turn);
    const made = await this.queue.run({ key, picture: source, memory, run }, client);
    // Sent from disk, or a slow reader would hold all of it in memory.
    const stored = made.size > MEMORY_ENTRY_BYTES && this.cache.find(key);
    return (stored && (await this.fromDisk(order, client, stored))) || made;
  }

  private checkRefusals({ key, picture }: Order): void {
    const refusal = this.damaged.get(picture) ?? this.refused.get(key);
    if (refusal) throw refusal;
  }

  /** Damage is kept in the cache as a variant is, so it outlasts a restart and goes with its file. */
  private async recordDamage(
    { picture, source, isIntact }: Order,
    error: Undecodable,
  ): Promise<void> {
    this.damaged.set(picture, error);
    if (!error.isLasting || !(await isIntact?.().catch(() => false))) return;
    await this.cache.store(picture, source, {
      contentType: REFUSAL,
      bytes: Buffer.from(error.detail),
    });
  }

  private async recallDamage({ picture }: Order): Promise<void> {
    if (this.damaged.has(picture)) return;
    const [entry, source] = [this.cache.find(picture), await this.cache.open(picture)];
    if (!source) return;
    const detail = await readRange(source, 0, entry?.size ?? 0)
      .catch(() => '')
      .finally(() => closeSource(source));
    if (detail.length > 0)
      this.damaged.set(picture, new Problem('picture_unreadable', String(detail)));
  }

  private async fromDisk(
    order: Order,
    client: Client,
    entry: CachedVariant,
  ): Promise<VariantBytes | null> {
    const { key } = order;
    if (entry.size > MEMORY_ENTRY_BYTES) {
      // Opened for each request, so it can be evicted or deleted before it is read.
      const remade = async (): Promise<ByteSource> => {
        const variant = await this.get(order, client);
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

  private async make(order: Order, turn: Turn): Promise<VariantBytes> {
    const { key, source } = order;
    this.checkRefusals(order);
    this.counts.misses += 1;
    try {
      const rendered = await order.make(turn);
      await this.cache.store(key, source, rendered);
      return this.remember(key, rendered);
    } catch (error) {
      if (!turn.signal.aborted || isProblem(error, 'picture_too_large')) this.counts.failures += 1;
      if (error instanceof Undecodable) {
        await this.recordDamage(order, error);
      } else if (isProblem(error, 'picture_unreadable', 'picture_too_large')) {
        this.refused.set(key, error);
      }
      throw error;
    }
  }

  private remember(key: string, rendered: Rendered): VariantBytes {
    const variant = inMemory(rendered);
    this.memory.set(key, variant);
    return variant;
  }
}
