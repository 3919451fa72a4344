import { detailNames } from '../../files/file-details.js';
import type { Limits } from '../limits.js';
import type { ManifestEntry, SiteAddresses } from '../manifest.js';
import type { StructureItem } from '../structure.js';
import type { Element } from '../xml/element.js';
import type { ElementHandler } from '../xml/parser.js';
import type { Warnings } from '../xml/tallies.js';
import type { HeadingPaths } from './heading.js';

/** A format of manifest: which elements are records, and what files each record lists. */
export interface Dialect {
  name: string;
  /** Local names of the root elements that it is detected by. */
  roots: string[];
  /** A further test of the root, where several dialects share its name. */
  accepts?(root: Element): boolean;
  /** Element and attribute names reach the dialect in lower case. */
  ignoresCase?: boolean;
  /** `path` holds the local names from the root to the element. */
  isRecord(path: readonly string[]): boolean;
  /** A further test of a record, by the attributes of the elements from the root to it. */
  isWanted?(elements: readonly Element[]): boolean;
  /**
   * What to keep of a record, as in `child/path`, `child/@attribute`, or `.` for its own text.
   * Everything else streams past. Elements that are kept have all their attributes.
   */
  reads: string[];
  /** Leaves out an element that `reads` names, given what has been read of its parent. */
  skips?(name: string, parent: Element): boolean;
  candidates(record: Element, warnings: Warnings): Candidate[];
  /** For a format whose entries depend on more than their own record. Called for each reading. */
  document?(context: DocumentContext): DocumentReader;
  /** Where its title and description are. Not for a `document` that gives its own collections. */
  heading?: HeadingPaths;
  /** Its entries make no collection but those that its `document` gives. */
  namesItsCollections?: boolean;
  /** What to do about a document without entries, where a mapping would not help. */
  adviceWhenEmpty?: string;
}

export interface DocumentContext {
  /** Whether files that are only pointed to are wanted. */
  linked: boolean;
  /** Where the manifest was fetched from. */
  url: string | undefined;
  limits: Limits;
  warnings: Warnings;
  give(entry: ManifestEntry): void;
  /** Absent when structure is not wanted. */
  giveStructure?: (item: StructureItem) => void;
}

/** Sees every element of one document, and decides when each entry is given. */
export interface DocumentReader extends Partial<ElementHandler> {
  /** `false` while the root may yet turn out to hold another format. */
  readonly isConfirmed?: boolean;
  /** Takes the entries of a record that has just closed. */
  add(entries: ManifestEntry[], record: Element): void;
  /** Gives what it still holds. */
  finish(): void;
  addresses?(): SiteAddresses;
}

export type FieldName = (typeof fieldNames)[number];

export const fieldNames = [
  'source',
  'id',
  'size',
  'md5',
  'sha1',
  'sha256',
  'sha512',
  'type',
  'modified',
  'name',
  ...detailNames,
  'alias',
  'private',
] as const;

/** A file as a record describes it, with its fields not yet checked. */
export interface Candidate
  extends
    Partial<Record<FieldName, string>>,
    Pick<
      ManifestEntry,
      'line' | 'path' | 'otherSources' | 'origin' | 'renditions' | 'advisory' | 'warnings'
    > {}

/** Whether a path is exactly the root and then these names. */
export function isUnderRoot(path: readonly string[], ...names: string[]): boolean {
  return path.length === names.length + 1 && names.every((name, index) => name === path[index + 1]);
}
