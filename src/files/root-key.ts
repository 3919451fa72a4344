import { indexKey } from '../platform/database/keys.js';
import type { RootPlace } from '../platform/storage/roots.js';

/** The `sourceKey` of a file that came from a root. It is stored, so its form must not change. */
export const rootKey = ({ root, path }: RootPlace): string => indexKey(`${root}:/${path}`);
