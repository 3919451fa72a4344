import { posix } from 'node:path';
import type { CollectionSource } from '../collection.entity.js';

// A manifest has no id, and one sent to the API may have no name. So whether two runs were of the
// same manifest is judged by its place, name, title and files. In doubt they were not: a second
// collection does less harm than a link that starts to show another book.

export interface Evidence {
  /** How many files the two runs have in common. */
  shared: number;
  /** The earlier run's files are now served from the later one's folder. */
  hasMoved: boolean;
}

type Likeness = 'same' | 'different' | 'unknown';

const compare = (a: string | null, b: string | null): Likeness =>
  a === null || b === null ? 'unknown' : a === b ? 'same' : 'different';

/** 0 if they are different manifests. Of several earlier runs, the highest is the likeliest. */
export function likenessOf(
  earlier: CollectionSource,
  later: CollectionSource,
  evidence: Evidence,
): number {
  if (!isSameManifest(earlier, later, evidence)) return 0;
  const fields = ['address', 'place', 'name', 'title'] as const;
  const alike = fields.filter((field) => earlier[field] === later[field]).length;
  return 1 + alike + evidence.shared / Math.max(earlier.fileCount, later.fileCount);
}

function isSameManifest(
  earlier: CollectionSource,
  later: CollectionSource,
  { shared, hasMoved }: Evidence,
): boolean {
  const address = compare(earlier.address, later.address);
  if (address === 'different') return false;
  const name = compare(earlier.name, later.name);
  const title = compare(earlier.title, later.title);
  const smaller = Math.min(earlier.fileCount, later.fileCount);
  const larger = Math.max(earlier.fileCount, later.fileCount);

  if (address === 'same') {
    // A members' feed is often a copy of the free one, self link and all.
    if (earlier.isPrivate === later.isPrivate) return earlier.title === later.title || shared > 0;
    return shared === larger || (name === 'same' && title === 'same' && shared > 0);
  }
  if (hasMoved) return shared * 2 > smaller;
  if (earlier.place !== later.place || name === 'different') {
    return title === 'same' ? shared * 2 > larger : title === 'unknown' && shared === larger;
  }
  if (title === 'different') return shared * 2 > (name === 'same' ? smaller : larger);
  if (title === 'unknown') return name === 'same' ? shared * 2 >= smaller : shared * 2 > smaller;
  // Every page may have been replaced, as in a move from TIFF to JPEG 2000.
  const isSameFolder = posix.dirname(earlier.firstPath) === posix.dirname(later.firstPath);
  return shared * 2 >= smaller || (later.isFromRoot && isSameFolder);
}
