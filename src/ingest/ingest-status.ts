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

export interface EntryError extends Note {
  /** What the old server answered, if a download failed for that reason. */
  httpStatus?: number;
}

/** `rendition_missing` also says which copy it is about, and why that could not be had. */
export interface EntryWarning extends Note {
  source?: string;
  cause?: EntryError;
}

/** The file is not where the manifest says, as opposed to being there and out of reach. */
export const isLost = ({ code, httpStatus }: EntryError): boolean =>
  code === 'source_not_found' || httpStatus === 404 || httpStatus === 410;
