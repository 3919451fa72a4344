// What a manifest says about how its files belong together. With the option `structure`, the reader
// gives these beside the entries and keeps none of them, so the caller joins parts to files.
//
// The same input always gives the same items in the same order, so a reading can be resumed by
// counting them. A part may come before or after the entries that it refers to. Every text is cut to
// a length that is safe to store.

import type { ExportedCollection } from './exported/export-format.js';

export type StructureItem = ManifestCollection | ManifestPart;

/** Where an entry stands. An entry without one is in collection 1, and no part refers to it. */
export interface Membership {
  /** The collection's `number`. */
  collection: number;
  /**
   * What parts call the file: a METS `ID`, or the URL in a feed. It has at most 200 characters.
   * Entries that repeat a file may share it, on another page of a feed too.
   */
  key?: string;
  /** In METS, the `USE` of the nearest `fileGrp` that has one, or else that of the file. */
  role?: string;
  /** Every `USE` around and on the file, outermost first, if there is more than `role`. */
  roles?: string[];
}

/**
 * Given once for each collection, after all of its parts, even if the manifest is cut short. A
 * collection may have no entries.
 */
export interface ManifestCollection {
  kind: 'collection';
  /** From 1, in document order. Only an OAI-PMH response has more than one. */
  number: number;
  /** The identifier of its OAI-PMH record, which tells it from the others in a later response. */
  recordId?: string;
  title?: string;
  description?: string;
  metadata: { label: string; value: string }[];
  /**
   * Only the parts with this `map` count: a logical map may be read before the physical one turns
   * up. `null` if there are no parts, and the entries' own order is all there is.
   */
  map: number | null;
  /** Given only by the manifest of an export. */
  exported?: ExportedCollection;
}

/** A page or an episode. It has at least one file. */
export interface ManifestPart {
  kind: 'part';
  collection: number;
  /** Which of the collection's `structMap`s it is in, from 1. Always 1 in a feed. */
  map: number;
  /**
   * Parts are in order when sorted by this as text. It is unique within a map, and has only digits,
   * at most 400, so every collation agrees. Each page of a feed starts again.
   */
  sortKey: string;
  /** `ORDERLABEL`, `LABEL` or both; an episode's title. */
  label?: string;
  /** Its files stand for several other parts, as a PDF of a whole book does. It sorts after those. */
  isContainer?: true;
  /** Each key once. A key may match no entry, as a feed's artwork does without `linked`. */
  files: PartFile[];
}

export interface PartFile {
  key: string;
  /** A `FeedRole` in a feed, where one file can have several uses. In METS the entry has the role. */
  role?: string;
  /** In an export, the file's path in its collection. */
  path?: string;
}

export type FeedRole =
  'enclosure' | 'alternate' | 'image' | 'transcript' | 'chapters' | 'trailer' | 'other';
