import { posix } from 'node:path';
import { LRUCache } from 'lru-cache';
import { isProblem } from '../../platform/errors/problem.js';
import type { RootPlace } from '../../platform/storage/root-file.js';
import type { Roots } from '../../platform/storage/roots.js';

/** The names in one folder, by their folded form. Names that fold alike are joined by `/`. */
type Listing = Map<string, string>;

const MAX_NAMES = 400_000;
const FOLDER_WEIGHT = 8;
const MAX_AGE_MS = 60_000;
const MAX_MATCHES = 64;

const fold = (name: string): string => name.toLowerCase().normalize('NFC');

/** Finds paths regardless of letter case and Unicode form, from a bounded cache of listings. */
export class FolderIndex {
  private readonly loading = new Map<string, Promise<Listing>>();
  private readonly listings = new LRUCache<string, Listing>({
    maxSize: MAX_NAMES,
    ttl: MAX_AGE_MS,
    // A folder of any size must fit in the cache with its parents, or each entry would list it
    // again.
    sizeCalculation: (listing) => Math.min(listing.size + FOLDER_WEIGHT, MAX_NAMES / 2),
  });

  constructor(private readonly roots: Roots) {}

  /** Existing paths that match. Leading folders shared with `exactFolder` must match exactly. */
  async pathsLike({ root, path }: RootPlace, exactFolder: string): Promise<string[]> {
    const names = path.split('/');
    const exactNames = exactFolder.split('/');
    let shared = 0;
    while (shared < names.length - 1 && names[shared] === exactNames[shared]) shared++;

    let matches = [posix.join(...names.slice(0, shared))];
    for (const name of names.slice(shared)) {
      const deeper: string[] = [];
      for (const folder of matches) {
        const fits = (await this.listing(root, folder)).get(fold(name))?.split('/') ?? [];
        deeper.push(...fits.map((fit) => posix.join(folder, fit)));
      }
      matches = deeper.slice(0, MAX_MATCHES);
    }
    return matches;
  }

  private async listing(root: string, folder: string): Promise<Listing> {
    const key = `${root}\0${folder}`;
    const known = this.listings.get(key) ?? this.loading.get(key);
    if (known) return known;
    const loading = this.load(root, folder);
    this.loading.set(key, loading);
    try {
      const listing = await loading;
      this.listings.set(key, listing);
      return listing;
    } finally {
      this.loading.delete(key);
    }
  }

  private async load(root: string, folder: string): Promise<Listing> {
    const names = await this.roots.list(root, folder).catch((error: unknown) => {
      if (isProblem(error, 'source_not_found', 'source_unreadable')) return [];
      throw error;
    });
    const listing: Listing = new Map();
    for (const name of names) {
      const folded = fold(name);
      const alike = listing.get(folded);
      listing.set(folded, alike === undefined ? name : `${alike}/${name}`);
    }
    return listing;
  }
}
