import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { Settings } from '../platform/config/settings.js';
import { descriptorSource, open } from '../platform/storage/descriptors.js';
import { entryNamed, folderOf, variantsPath, type CachedVariant } from './variant-cache.js';
import { VariantSelector } from './variant-selector.js';
import { inMemory, MEMORY_BYTES, MEMORY_ENTRY_BYTES, type VariantBytes } from './variant-store.js';

/** Reads the variants that another process has put in the cache on disk. It makes and removes none. */
export class CachedVariants extends VariantSelector {
  hits = 0;
  private used = new Set<string>();
  private readonly paths = new LRUCache<string, CachedVariant & { path: string }>({ max: 20_000 });
  private readonly memory = new LRUCache<string, VariantBytes>({
    maxSize: MEMORY_BYTES,
    sizeCalculation: ({ size }) => size + 512,
  });

  /** `absent` fails the request in such a way that the other process gets it. */
  constructor(
    settings: Settings,
    private readonly absent: () => Promise<never>,
  ) {
    super(settings);
  }

  /** The keys read since the last call, which the cache's owner should keep longest. */
  takeUsed(): string[] {
    const keys = [...this.used];
    this.used = new Set();
    return keys;
  }

  protected async bytesOf(key: string): Promise<VariantBytes> {
    const bytes = this.memory.get(key) ?? (await this.fromDisk(key).catch(() => null));
    if (!bytes) return this.forget(key);
    this.hits += 1;
    this.used.add(key);
    return bytes;
  }

  private async fromDisk(key: string): Promise<VariantBytes | null> {
    const entry = this.paths.get(key) ?? (await this.find(key));
    if (!entry) return null;
    const { path, contentType, size } = entry;
    if (size > MEMORY_ENTRY_BYTES) {
      // A file that has been cut short would fail in the middle of its answer.
      if ((await stat(path)).size !== size) return null;
      return {
        contentType,
        size,
        open: () => open(path, 'r').then(descriptorSource, () => this.forget(key)),
      };
    }
    const bytes = await readFile(path);
    if (bytes.length !== size) return null;
    const variant = inMemory({ contentType, bytes });
    this.memory.set(key, variant);
    return variant;
  }

  private async find(key: string): Promise<(CachedVariant & { path: string }) | null> {
    const folder = folderOf(variantsPath(this.settings.dataDir), key);
    const name = (await readdir(folder)).find((one) => one.startsWith(`${key}-`)) ?? '';
    const entry = entryNamed(name);
    if (!entry) return null;
    const found = { ...entry, path: join(folder, name) };
    this.paths.set(key, found);
    return found;
  }

  private forget(key: string): Promise<never> {
    this.paths.delete(key);
    return this.absent();
  }
}
