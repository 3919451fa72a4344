import type { Note } from '../platform/errors/note.js';

export const ingestStatuses = [
  'queued',
  'running',
  'completed',
  'partial',
  'failed',
  'cancelled',
  'undone',
] as const;
export type IngestStatus = (typeof ingestStatuses)[number];

export const entryStatuses = [
  'pending',
  'created',
  'updated',
  'unchanged',
  'skipped',
  'failed',
] as const;
export type EntryStatus = (typeof entryStatuses)[number];

/** The outcomes of an entry whose file is here. */
export const registeredStatuses = ['created', 'updated', 'unchanged'] as const;

export interface EntryError extends Note {
  /** What the old server answered, if a download failed for that reason. */
  httpStatus?: number;
}

/** `rendition_missing` also says which copy it is about, and why that could not be had. */
export interface EntryWarning extends Note {
  source?: string;
  cause?: EntryError;
}

/** Whether a retry could bring resized copies, although their entries did not fail. */
export const lacksCopies = (warnings: { kind: string }[]): boolean =>
  warnings.some(({ kind }) => kind === 'rendition_missing');

/** The file is not where the manifest says, as opposed to being there and out of reach. */
export const isLost = ({ code, httpStatus }: EntryError): boolean =>
  code === 'source_not_found' || httpStatus === 404 || httpStatus === 410;
