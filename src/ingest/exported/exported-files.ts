import type { FileRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';
import { indexKey } from '../../platform/database/keys.js';
import { Problem } from '../../platform/errors/problem.js';
import type { EntriesRepository } from '../entries.repository.js';
import type { IngestRow } from '../ingest.entity.js';
import type { ManifestEntry } from '../manifest.js';

/** The fields of a file that only an export declares. */
export function exportedFields({ exported }: ManifestEntry): Partial<FileRow> {
  if (!exported) return {};
  const { contentType, createdAt, disposition, maxAge, source } = exported;
  return {
    disposition,
    maxAge,
    source,
    ...(contentType !== undefined && { contentType }),
    ...(createdAt !== undefined && { createdAt }),
  };
}

/** An edit of these leaves no mark, so only `replace` applies them to a file that is here. */
export function exportedChanges(file: FileRow, { exported }: ManifestEntry): Partial<FileRow> {
  if (!exported) return {};
  const { disposition, maxAge } = exported;
  return file.disposition === disposition && file.maxAge === maxAge ? {} : { disposition, maxAge };
}

/**
 * Whether the picture of an exported rendition is here, and not left out because it was deleted.
 * Fails if its entry did: a file that only has the picture's id must not get its renditions.
 */
export async function isPictureHere(
  { entries, files }: { entries: EntriesRepository; files: FilesRepository },
  { seq, options }: IngestRow,
  id: string,
): Promise<boolean> {
  const entry = await entries.withIdentity(seq, indexKey(`=${id}`));
  if (entry?.status === 'skipped') return false;
  if (entry?.fileId === id && entry.status !== 'failed') {
    if (options.dryRun || (await files.byId(id))?.renditionOf === null) return true;
  }
  const detail = `It is a resized copy of the file ${id}, which was not registered. Put that right and retry, or remove this entry's rendition-of.`;
  throw new Problem('invalid_source', detail);
}
