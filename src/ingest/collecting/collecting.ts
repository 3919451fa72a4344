/** Where the last phase of an ingest stands, which makes or updates its collections. */
export interface Collecting {
  /** The value of `retries` when the pass began. Each retry makes a new pass. */
  pass?: number;
  isDone?: boolean;
  /** The last collection that the pass has finished, and the last of its entries. */
  after?: { number: number; ordinal: number };
  draft?: DraftProgress;
  /** The first collection's. */
  collectionId?: string;
}

/** The version that is being written. Its steps are in the order of their names here. */
export interface DraftProgress {
  version: number;
  step: 'files' | 'parts' | 'streams' | 'order';
  /** The map whose parts it gets, or `null` to make a part of each entry. */
  map: number | null;
  /** The last entry, recorded part and reordered part that have been dealt with. */
  ordinal: number;
  sortKey: string;
  reordered: number;
  /** How many parts it has. */
  parts: number;
  /** The path key after which playlists are still to be read, if there are any. */
  playlistsAfter?: string;
  first?: { fileId: string; path: string };
  knownFileIds: string[];
  isFromRoot: boolean;
  /** The collection whose edited order it takes. */
  follows?: { version: number; revision: number };
}

export const needsCollecting = (progress: {
  collecting?: Collecting;
  retries: number;
  counts: { total: number };
}): boolean => {
  const { collecting, retries, counts } = progress;
  return (
    collecting !== undefined &&
    counts.total > 0 &&
    !(collecting.isDone && collecting.pass === retries)
  );
};
