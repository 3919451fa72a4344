import { usableName } from '../files/file-rows.js';
import { uploadQuery, type UploadOptions } from '../files/file-schemas.js';
import { invalidRequest, parseFields } from '../platform/api/fields.js';
import type { UploadMetadata } from './upload.entity.js';

/** A tus client may give options as metadata, or in the query as for any upload. */
export function optionsOf(query: UploadOptions, metadata: UploadMetadata = {}): UploadOptions {
  const { filename, id, visibility } = metadata;
  const sent = parseFields(uploadQuery, { id, visibility });
  for (const field of ['id', 'visibility'] as const) {
    if ((sent[field] ?? query[field]) === (query[field] ?? sent[field])) continue;
    throw invalidRequest([{ path: [field], message: 'the query and the metadata disagree' }]);
  }
  return {
    name: query.name ?? (filename ? usableName(filename) : undefined),
    id: query.id ?? sent.id,
    visibility: query.visibility ?? sent.visibility,
  };
}
