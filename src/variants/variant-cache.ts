import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { DescriptorSource } from '../http/byte-source.js';
import { errorCode } from '../platform/errors/problem.js';
import { descriptorSource, open } from '../platform/storage/descriptors.js';
import type { Rendered } from './render.js';

const BLOCK_BYTES = 4096;

/** Key, source, size and the subtype of `image/`. The size shows a file that has been cut short. */
const ENTRY_NAME = /^([0-9a-f]{40})-(\w+)-(\d+)\.([a-z-]+)$/;
/** Release 0.1.0 did not record the source, so these could be of a deleted file. */
const SOURCELESS_NAME = /^[0-9a-f]{40}-\d+\.[a-z-]+$/;
const TEMPORARY_NAME = /^[0-9a-f-]{36}\.tmp$/;

export interface CachedVariant {
  contentType: string;
  size: number;
}

interface Entry extends CachedVariant {
  /** From `sourceOf`. */
  source: string;
}

export const variantsPath = (dataDir: string): string => join(dataDir, 'variants');

export const folderOf = (directory: string, key: string): string =>
  join(directory, key.slice(0, 2));

/** What the name of a file in the cache says. */
export function entryNamed(name: string): (Entry & { key: string }) | null {
  const [, key, source = '', size, subtype = ''] = ENTRY_NAME.exec(name) ?? [];
  return key ? { key, source, contentType: `image/${subtype}`, size: Number(size) } : null;
}

const spaceFor = (size: number): number => Math.max(1, Math.ceil(size / BLOCK_BYTES)) * BLOCK_BYTES;

/**
 * Variants on disk under a byte cap, the least recently used going first. Any of them can be made
 * again, so no failure here fails a request, and the folder may be emptied at any time.
 */
export class VariantCache {
  private readonly index: LRUCache<string, Entry>;
  private readonly keysBySource = new Map<string, Set<string>>();
  private readonly removals = new Set<Promise<void>>();
  /** Resolves once what an earlier run left is indexed and trimmed to the cap. */
  readonly ready: Promise<void>;

  constructor(
    private readonly directory: string,
    private readonly maxBytes: number,
    private readonly onFailure: (error: unknown) => void,
  ) {
    this.index = new LRUCache({
      maxSize: Math.max(1, maxBytes),
      sizeCalculation: ({ size }) => spaceFor(size),
      dispose: (entry, key, reason) => {
        const keys = this.keysBySource.get(entry.source);
        if (keys?.delete(key) && keys.size === 0) this.keysBySource.delete(entry.source);
        if (reason === 'evict') this.remove(this.pathOf(key, entry));
      },
    });
    this.ready = this.scan().catch((error: unknown) => {
      if (errorCode(error) !== 'ENOENT') onFailure(error);
    });
  }

  get bytes(): number {
    return this.index.calculatedSize;
  }

  find(key: string): CachedVariant | undefined {
    return this.index.get(key);
  }

  /** `null` when the file has gone or has been cut short. */
  async open(key: string): Promise<DescriptorSource | null> {
    const entry = this.index.get(key);
    if (!entry) return null;
    const path = this.pathOf(key, entry);
    try {
      if ((await stat(path)).size === entry.size) return descriptorSource(await open(path, 'r'));
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.onFailure(error);
    }
    this.index.delete(key);
    await this.unlink(path);
    return null;
  }

  async store(key: string, source: string, { contentType, bytes }: Rendered): Promise<void> {
    if (spaceFor(bytes.length) > this.maxBytes) return;
    const entry = { source, contentType, size: bytes.length };
    const path = this.pathOf(key, entry);
    const temporary = join(dirname(path), `${randomUUID()}.tmp`);
    try {
      await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      // Flushed first, or a power cut could leave a file of zeros to be served for good.
      await writeFile(temporary, bytes, { flush: true });
      await rename(temporary, path);
      this.add(key, entry);
    } catch (error) {
      this.onFailure(error);
      await this.unlink(temporary);
    }
    await Promise.all(this.removals);
  }

  /** The sources that have variants here. */
  sources(): string[] {
    return [...this.keysBySource.keys()];
  }

  async removeSource(source: string): Promise<void> {
    for (const key of [...(this.keysBySource.get(source) ?? [])]) {
      const entry = this.index.peek(key);
      // Forgotten only once it is gone, so that a failure is tried again.
      if (entry) await rm(this.pathOf(key, entry), { force: true });
      this.index.delete(key);
    }
  }

  private add(key: string, entry: Entry): void {
    const earlier = this.index.peek(key);
    if (earlier && this.pathOf(key, earlier) !== this.pathOf(key, entry)) {
      this.remove(this.pathOf(key, earlier));
    }
    this.index.set(key, entry);
    const keys = this.keysBySource.get(entry.source) ?? new Set();
    this.keysBySource.set(entry.source, keys.add(key));
  }

  private pathOf(key: string, { source, contentType, size }: Entry): string {
    const subtype = contentType.slice('image/'.length);
    return join(folderOf(this.directory, key), `${key}-${source}-${size}.${subtype}`);
  }

  private async unlink(path: string): Promise<void> {
    await rm(path, { force: true }).catch(this.onFailure);
  }

  private remove(path: string): void {
    const removal = this.unlink(path).finally(() => this.removals.delete(removal));
    this.removals.add(removal);
  }

  private async scan(): Promise<void> {
    const found: { key: string; entry: Entry; madeAt: number }[] = [];
    const folders = (await readdir(this.directory)).filter((name) => /^[0-9a-f]{2}$/.test(name));
    for (const folder of folders) {
      const examine = async (name: string): Promise<void> => {
        const path = join(this.directory, folder, name);
        const facts = await stat(path).catch(() => null);
        if (!facts) return;
        const entry = entryNamed(name);
        if (entry?.size === facts.size && spaceFor(facts.size) <= this.maxBytes) {
          found.push({ key: entry.key, entry, madeAt: facts.mtimeMs });
        } else if (entry || SOURCELESS_NAME.test(name) || TEMPORARY_NAME.test(name)) {
          await this.unlink(path);
        }
      };
      await Promise.all((await readdir(join(this.directory, folder))).map(examine));
    }
    found.sort((a, b) => a.madeAt - b.madeAt);
    for (const { key, entry } of found) this.add(key, entry);
    await Promise.all(this.removals);
  }
}
