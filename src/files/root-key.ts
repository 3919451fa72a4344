import { indexKey } from '../platform/database/keys.js';
import type { RootPlace } from '../platform/storage/root-file.js';

/** The `sourceKey` of a file that came from a root. It is stored, so its form must not change. */
export const rootKey = ({ root, path }: RootPlace): string => indexKey(`${root}:/${path}`);

/** `null` for the key of a URL, and for one so long that it was hashed. */
export function placeOfKey(key: string | null): RootPlace | null {
  const [, root, path] = /^([^ :][^:]*):\/(.*)/s.exec(key ?? '') ?? [];
  return root === undefined || path === undefined ? null : { root, path };
}
