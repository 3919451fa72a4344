import type { DetailName } from '../files/file-details.js';
import type { ProblemCode } from '../platform/errors/catalogue.js';
import type { Note } from '../platform/errors/note.js';

export type ChecksumName = 'md5' | 'sha1' | 'sha256' | 'sha512';

/** What a manifest says about one file. A field it does not declare is absent. */
export interface ManifestEntry extends Partial<Record<ChecksumName | DetailName, string>> {
  /** As written in the manifest. */
  source: string;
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
  /** Declared values that the format does not vouch for: a mismatch is only a warning. */
  advisory?: ('size' | ChecksumName)[];
  warnings?: Note[];
}

export interface Tally {
  kind: string;
  count: number;
  firstLine: number;
}

/** How to read a format that is not built in. */
export interface Mapping {
  entry: string;
  fields: { source: string } & Partial<Record<string, string>>;
}

export interface ManifestError {
  code: ProblemCode;
  detail: string;
  line: number | null;
  /** Given when no entries were found. */
  repeatedElements?: { path: string; count: number }[];
  suggestedMapping?: Mapping;
}

export interface ManifestSummary {
  dialect: string | null;
  outcome: 'ok' | 'error';
  entries: number;
  repairs: Tally[];
  warnings: Tally[];
  error: ManifestError | null;
}

/**
 * Entries in document order, a few at a time. A fault of the manifest ends the iteration and shows
 * in the summary; only a failure of the input stream, or an abort, is thrown.
 */
export interface ManifestReading extends AsyncIterable<ManifestEntry[]> {
  /** What is known so far. It is final once the iteration has ended. */
  summary(): ManifestSummary;
}
