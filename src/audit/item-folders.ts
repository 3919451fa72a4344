import { posix } from 'node:path';
import type { CollectionsRepository } from '../collections/collections.repository.js';
import type { RootPlace } from '../platform/storage/root-file.js';

const COLLECTIONS_AT_ONCE = 500;
const MANIFEST_FILE = /\.(xml|gz)$/i;
const USUAL_MANIFEST = /^(.*[._-])?(mets|manifest|files)([._-].*)?\.xml(\.gz)?$/i;
const BAG_TAG_FILE = /^(bagit|bag-info|fetch|(tag)?manifest-\w+)\.txt$/;
const SYSTEM_FILE = /^(\.|(thumbs\.db|desktop\.ini)$)/i;

/** It ends in a slash, so a folder sorts just before those inside it. */
export const folderKey = ({ root, path }: RootPlace): string =>
  `${root}:/${path === '.' ? '' : `${path}/`}`;

/** The folders of the collections that are served in place. */
export class ItemFolders {
  /** By `folderKey`. `null` stands for a manifest whose file name is not known. */
  private readonly folders = new Map<string, RootPlace & { manifests: Set<string | null> }>();

  static async load(collections: CollectionsRepository): Promise<ItemFolders> {
    const loaded = new ItemFolders();
    let after: number | undefined = 0;
    while (after !== undefined) {
      const page = await collections.foldersAfter(after, COLLECTIONS_AT_ONCE);
      for (const { root, dir, source } of page) {
        if (root !== null && source?.isInPlace) loaded.add(root, dir ?? '', source.name ?? '');
      }
      after = page.at(-1)?.seq;
    }
    return loaded;
  }

  /** In the order of their keys, without those that are inside another. */
  outermost(): RootPlace[] {
    const places: RootPlace[] = [];
    let outer: string | undefined;
    for (const [key, { root, path }] of [...this.folders].sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (outer !== undefined && key.startsWith(outer)) continue;
      outer = key;
      places.push({ root, path });
    }
    return places;
  }

  /** Whether it is a file that no manifest would list, such as the manifest itself. */
  isHousekeeping({ root, path }: RootPlace): boolean {
    const name = posix.basename(path);
    if (SYSTEM_FILE.test(name) || BAG_TAG_FILE.test(name)) return true;
    const { manifests } = this.folders.get(folderKey({ root, path: posix.dirname(path) })) ?? {};
    return (
      manifests !== undefined &&
      (manifests.has(name) || (manifests.has(null) && USUAL_MANIFEST.test(name)))
    );
  }

  private add(root: string, dir: string, name: string): void {
    const place = { root, path: posix.normalize(dir).replace(/\/$/, '') || '.' };
    const folder = this.folders.get(folderKey(place)) ?? { ...place, manifests: new Set() };
    folder.manifests.add(MANIFEST_FILE.test(name) ? posix.basename(name) : null);
    this.folders.set(folderKey(place), folder);
  }
}
