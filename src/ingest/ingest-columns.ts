import { fieldColumns, type CsvFile } from '../platform/api/lists.js';
import type { DroppedFileView } from './collecting/dropped-files.js';
import { entryStatuses } from './ingest-status.js';
import type { IngestView } from './ingest-views.js';

const counts = (['total', ...entryStatuses] as const).map(
  (name) => [name, (ingest: IngestView) => ingest.counts[name]] as const,
);

export const ingestsCsv: CsvFile<IngestView> = {
  name: 'ingests.csv',
  columns: {
    ...fieldColumns('id', 'name', 'status', 'dialect', 'mode', 'dryRun'),
    ...Object.fromEntries(counts),
    bytes: ({ bytes }) => bytes.done,
    error: ({ error }) => error && `${error.code}: ${error.detail}`,
    warnings: ({ warnings }) => warnings.map(({ kind, count }) => `${kind}: ${count}`).join(' | '),
    ...fieldColumns('collectionId', 'createdAt', 'finishedAt'),
  },
};

export const droppedCsv: CsvFile<DroppedFileView> = {
  name: 'dropped.csv',
  columns: fieldColumns('fileId', 'path', 'url'),
};
