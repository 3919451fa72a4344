import type { FileRow, TombstoneRow, Visibility } from '../../files/file.entity.js';
import type { Note } from '../../platform/errors/note.js';
import type { IngestOptions } from '../ingest-options.js';
import type { Task } from './task.js';

// Who may see a file after an ingest. A rendition is not asked: it always follows its file.

export function visibilityOfNew(
  { privateReason, replace }: Task,
  tombstone: TombstoneRow | null,
  { visibility }: IngestOptions,
): Visibility {
  const staysPrivate = tombstone?.visibility === 'private' && !(replace && visibility === 'public');
  return privateReason || staysPrivate ? 'private' : (visibility ?? 'public');
}

export function visibilityOfKnown(
  file: FileRow,
  { privateReason, replace }: Task,
  { visibility }: IngestOptions,
): Visibility {
  const isEdited = file.edited?.includes('visibility');
  if (isEdited && (!replace || visibility === undefined)) return file.visibility;
  if (privateReason?.code === 'private_denied') return 'private';
  // A file's type is only a reason for caution, so it does not withdraw one that is public already.
  if (privateReason && visibility === 'public') return file.visibility;
  return visibility ?? file.visibility;
}

/** Says why a file did not get the visibility that the ingest would otherwise have given it. */
export function visibilityWarning(
  file: FileRow,
  { privateReason }: Task,
  { visibility }: IngestOptions,
): Note | null {
  if (file.renditionOf) return null;
  if (privateReason && file.visibility === 'private')
    return visibility === 'private' ? null : privateReason;
  if (visibility === undefined || visibility === file.visibility) return null;
  const detail = `The file was made ${file.visibility} here, and stays so. To change that, use replace=true.`;
  return { code: 'visibility_kept', detail };
}
