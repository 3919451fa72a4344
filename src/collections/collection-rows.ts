import { randomInt } from 'node:crypto';
import { randomId } from '../platform/database/keys.js';
import { fold } from '../platform/text/fold.js';
import type { CollectionRow } from './collection.entity.js';

export const GALLERY = 'gallery';

/** Random, so that a number is never used again while a slow reader may still hold it. */
export const newVersion = (): number => randomInt(1, 2 ** 48);

/** The repository gives it its place in the order, and its search text. */
export function newCollectionRow(
  fields: Pick<CollectionRow, 'kind' | 'title'> & Partial<CollectionRow>,
): CollectionRow {
  return {
    seq: 0,
    id: randomId(),
    description: null,
    metadata: [],
    root: null,
    dir: null,
    version: null,
    revision: 0,
    partCount: 0,
    fileCount: 0,
    sourceKey: null,
    source: null,
    edited: [],
    linkSalt: randomId(),
    search: '',
    createdAt: Date.now(),
    ...fields,
  };
}

export function searchText({ title, description, metadata, dir }: CollectionRow): string {
  return fold([title, dir, description, ...metadata.map(({ value }) => value)].join('\n'));
}
