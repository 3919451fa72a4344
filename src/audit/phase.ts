import type { FileRow } from '../files/file.entity.js';
import type { Transaction } from '../platform/database/database.js';
import { errorCode, errorMessage, isProblem } from '../platform/errors/problem.js';
import type { AuditProgress, Finding, Outcomes } from './audit.entity.js';
import type { PacedReader } from './paced-reader.js';

export const MOST_PART_ITEMS = 200;

/** What an audit records in one transaction. */
export interface Batch {
  /** Where the phase goes on from. */
  after: string;
  bytes: number;
  outcomes: Outcomes;
  /** The id of the part that it comes from. */
  part?: string;
}

/** For a search, which reads no bytes. */
export const batchWith = (after: string, outcomes: Partial<Outcomes>): Batch => ({
  after,
  bytes: 0,
  outcomes: { ok: 0, findings: [], ...outcomes },
});

/** The fields of a finding that is about no registered file. */
export const NO_FILE = {
  fileId: null,
  expected: null,
  actual: null,
  name: null,
  root: null,
  path: null,
};

/** A phase that goes through a listing on one worker. It ends when it has no more batches. */
export interface SearchPhase {
  batches(from: AuditProgress): AsyncIterable<Batch>;
}

/** A phase that is cut into parts, which all workers read. */
export interface ReadingPhase {
  /** The next items, in order. `after` is the key of one, or empty. */
  itemsAfter(after: string, lastFileSeq: number): Promise<{ key: string; size: number }[]>;
  read(keys: string[], reader: PacedReader, lastFileSeq: number): Promise<Reading>;
}

export interface Reading {
  bytes: number;
  /** Runs in the write that ends the part, so it can drop what was deleted during the read. */
  settle: (tx: Transaction) => Promise<Outcomes>;
}

/** What is wrong with some bytes. */
export interface Fault {
  kind: 'changed' | 'missing' | 'unreachable';
  actual?: string;
  detail: string;
}

export function findingFor(
  file: Pick<FileRow, 'id' | 'source' | 'sha256' | 'name' | 'root' | 'path'>,
  { kind, actual, detail }: Fault,
): Finding {
  const { id: fileId, source, sha256: expected, name, root, path } = file;
  return { kind, fileId, source, expected, actual: actual ?? null, detail, name, root, path };
}

export function howChanged(registeredSize: number, size: number): string {
  return size === registeredSize
    ? 'has the registered size but other bytes'
    : `has ${size} bytes where ${registeredSize} were registered`;
}

/** A failure that says nothing about the file is thrown on, and the part is tried again. */
export function unreachable(error: unknown, signal: AbortSignal): Fault {
  signal.throwIfAborted();
  const code = errorCode(error);
  if (code === undefined || isProblem(error, 'busy', 'database_unavailable')) throw error;
  const detail = isProblem(error) ? error.detail : `Reading failed: ${errorMessage(error)}.`;
  return { kind: 'unreachable', detail };
}
