import type { FileRow } from '../files/file.entity.js';
import type { Transaction } from '../platform/database/database.js';
import type { Note } from '../platform/errors/note.js';
import { errorCode, errorMessage, isProblem } from '../platform/errors/problem.js';
import type { AuditProgress, FindingRow } from './audit.entity.js';
import type { PacedReader } from './paced-reader.js';

export const BATCH_SIZE = 200;
export const READS_AT_ONCE = 4;

export type Finding = Omit<FindingRow, 'audit' | 'ordinal'>;

export interface Outcomes {
  ok: number;
  findings: Finding[];
  warnings?: Note[];
}

export interface Batch {
  /** Where the phase goes on from. */
  after: string;
  bytes: number;
  /** Runs in the write that records the batch, so it can drop what was deleted during the read. */
  settle(tx: Transaction): Promise<Outcomes>;
}

/** For a search, which reads no bytes and whose findings need no second look. */
export const batchWith = (after: string, outcomes: Partial<Outcomes>): Batch => ({
  after,
  bytes: 0,
  settle: () => Promise.resolve({ ok: 0, findings: [], ...outcomes }),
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

/** One part of an audit. It ends when it has no more batches. */
export interface Phase {
  batches(from: AuditProgress, reader: PacedReader): AsyncIterable<Batch>;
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

/** A failure that says nothing about the file is thrown on, and the batch is tried again. */
export function unreachable(error: unknown, signal: AbortSignal): Fault {
  signal.throwIfAborted();
  const code = errorCode(error);
  if (code === undefined || isProblem(error, 'busy', 'database_unavailable')) throw error;
  const detail = isProblem(error) ? error.detail : `Reading failed: ${errorMessage(error)}.`;
  return { kind: 'unreachable', detail };
}
