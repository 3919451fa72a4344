import type { CsvColumns } from '../platform/api/downloads.js';
import type { FileView, Whereabouts } from './file-schemas.js';

export const whereaboutsColumns: CsvColumns<Whereabouts> = {
  root: (file) => file.root,
  path: (file) => file.path,
  collections: (file) => file.collections.map(({ title }) => title).join(' | '),
  collectionIds: (file) => file.collections.map(({ id }) => id).join(' '),
};

export const fileColumns: CsvColumns<FileView> = {
  id: (file) => file.id,
  name: (file) => file.name,
  title: (file) => file.title,
  contentType: (file) => file.contentType,
  size: (file) => file.size,
  sha256: (file) => file.sha256,
  visibility: (file) => file.visibility,
  source: (file) => file.source,
  ...whereaboutsColumns,
  modifiedAt: (file) => file.modifiedAt,
  createdAt: (file) => file.createdAt,
  url: (file) => file.url,
  alt: (file) => file.alt,
  caption: (file) => file.caption,
};
