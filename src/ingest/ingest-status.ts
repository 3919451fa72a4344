export const ingestStatuses = [
  'queued',
  'running',
  'completed',
  'partial',
  'failed',
  'cancelled',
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
