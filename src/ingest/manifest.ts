import type { DetailName } from '../files/file-details.js';
import type { ProblemCode } from '../platform/errors/catalogue.js';
import type { Note } from '../platform/errors/note.js';
import type { ExportedFile } from './exported/export-format.js';
import type { Membership, StructureItem } from './structure.js';

export type ChecksumName = 'md5' | 'sha1' | 'sha256' | 'sha512';

/** What a manifest says about one file. A field it does not declare is absent. */
export interface ManifestEntry extends Partial<Record<ChecksumName | DetailName, string>> {
  /** As written in the manifest. */
  source: string;
  /** Other places where the same bytes are said to be. */
  otherSources?: string[];
  /** The literal path that `source` stands for, where the format settles it. */
  path?: string;
  /** Where the entry starts, counted from 1 in the original input. */
  line: number;
  id?: string;
  size?: number;
  name?: string;
  type?: string;
  /** ISO 8601 in UTC. */
  modified?: string;
  alias?: string;
  /** File names of resized copies that lie in the same folder as the source. */
  renditions?: string[];
  /** The manifest says that the file is not for everyone. */
  private?: true;
  /** How the file was found, if the manifest does not list it. */
  origin?: 'linked' | 'unlisted';
  /** The URL that a relative `source` is relative to, where the manifest says so. */
  base?: string;
  /** URLs of the old site's pages about this file, which should lead to it. */
  pages?: string[];
  /** The guid of the episode, if no other of its files has this path. */
  guid?: string;
  /** Given only by the manifest of an export. */
  exported?: ExportedFile;
  /** Given only with the option `structure`. */
  member?: Membership;
  /** Declared values that the format does not vouch for: a mismatch is only a warning. */
  advisory?: ('size' | ChecksumName)[];
  warnings?: Note[];
}

export interface Tally {
  kind: string;
  count: number;
  firstLine: number;
  /** For `mode_changed`: how much is copied into the store. */
  bytes?: number;
  /** For `no_longer_listed`: the first few paths. */
  examples?: string[];
}

/** How to read a format that is not built in. */
export interface Mapping {
  entry: string;
  fields: { source: string } & Partial<Record<string, string>>;
}

/** For each field of a mapping, in how many of its records the path found a value. */
export interface Matches {
  records: number;
  fields: Record<string, number>;
}

export interface ManifestError {
  code: ProblemCode;
  detail: string;
  line: number | null;
  /** Given when no entries were found. */
  repeatedElements?: { path: string; count: number }[];
  suggestedMapping?: Mapping;
}

export interface ManifestSummary extends SiteAddresses {
  dialect: string | null;
  outcome: 'ok' | 'error';
  entries: number;
  repairs: Tally[];
  warnings: Tally[];
  error: ManifestError | null;
  /** Given with a mapping. */
  matches?: Matches;
}

export interface SiteAddresses {
  /** The address of the site that a WordPress export came from. It ends in a slash. */
  siteUrl?: string;
  /** The folder of that site's uploads, as a URL that ends in a slash. */
  uploadsUrl?: string;
  /** A feed's own address, and that of its next page. */
  selfUrl?: string;
  nextUrl?: string;
}

/**
 * Entries in document order, a few at a time. A fault of the manifest shows in the summary, and may
 * end the iteration; only a failure of the input stream, or an abort, is thrown.
 */
export interface ManifestReading extends AsyncIterable<ManifestEntry[]> {
  /** What is known so far. It is final once the iteration has ended. */
  summary(): ManifestSummary;
  /**
   * The structure found since the last call, with the option `structure`. Call it after every
   * batch: one without entries is given whenever only structure is waiting.
   */
  takeStructure(): StructureItem[];
}
