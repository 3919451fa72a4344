import { fieldColumns, type CsvFile } from '../platform/api/lists.js';
import type { CollectionView, PartView } from './collection-schemas.js';

export const collectionsCsv: CsvFile<CollectionView> = {
  name: 'collections.csv',
  columns: {
    ...fieldColumns('id', 'kind', 'title', 'description', 'root', 'dir'),
    ...fieldColumns('partCount', 'fileCount', 'createdAt', 'url'),
    metadata: ({ metadata }) =>
      metadata.map(({ label, value }) => `${label}: ${value}`).join(' | '),
  },
};

export const partsCsv: CsvFile<PartView> = {
  name: 'parts.csv',
  columns: {
    ...fieldColumns('order', 'label'),
    fileIds: ({ files }) => files.map(({ fileId }) => fileId).join(' '),
    roles: ({ files }) => files.map(({ role }) => role ?? '').join(' | '),
  },
};
