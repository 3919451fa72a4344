import { withEdits } from '../../files/file-rows.js';
import type { FileRow, TombstoneRow, Visibility } from '../../files/file.entity.js';
import { nameAndId, type Named } from '../../files/name-and-id.js';
import type { Note } from '../../platform/errors/note.js';
import type { IngestOptions } from '../ingest-options.js';
import type { Task } from './task.js';

// Who may see a file after an ingest. A rendition is not asked: it always follows its file.

export const markedPrivate: Note = {
  code: 'private_declared',
  detail: 'The manifest says that this file is not public, so it is private.',
};

export const ofPrivateRole: Note = {
  code: 'private_role',
  detail: 'Its role is one of privateRoles, so it is private.',
};

/** The manifest or the user has said so of this very file, which holds against later runs. */
export const isDeclaredPrivate = (reason: Task['privateReason']): boolean =>
  reason?.code === markedPrivate.code || reason?.code === ofPrivateRole.code;

export const likePrivate = (file: Named, how = 'show the same picture as'): Note => ({
  code: 'private_like_another',
  detail: `It may ${how} the private file ${nameAndId(file)}, so it is private too.`,
});

export const likeReplaced = (file: Named): Note => ({
  code: 'private_like_another',
  detail: `It may hold what the file ${nameAndId(file)} held before it was replaced, so it is private.`,
});

/** The old site did not hand the file out, so it is withdrawn even if it is public here. */
export const wasWithheld = ({ privateReason }: Task): boolean =>
  privateReason?.code === 'private_denied' || isDeclaredPrivate(privateReason);

/** Whether a file stays private when a later run says `visibility=public`. */
export const isHeldPrivate = (file: Pick<FileRow, 'visibility' | 'edited'>): boolean =>
  file.visibility === 'private' && Boolean(file.edited?.includes('visibility'));

export const returnsPrivate = (
  { replace }: Task,
  tombstone: TombstoneRow | null,
  { visibility }: IngestOptions,
): boolean => tombstone?.visibility === 'private' && !(replace && visibility === 'public');

export function visibilityOfNew(
  task: Task,
  tombstone: TombstoneRow | null,
  options: IngestOptions,
): Visibility {
  const isPrivate = task.privateReason ?? returnsPrivate(task, tombstone, options);
  return isPrivate ? 'private' : (options.visibility ?? 'public');
}

export function visibilityChanges(
  file: FileRow,
  task: Task,
  options: IngestOptions,
): Partial<FileRow> {
  const visibility = visibilityOfKnown(file, task, options);
  if (visibility === file.visibility) return {};
  // An edit that was overruled must not keep the file public against a later run.
  if (visibility === 'public')
    return { visibility, edited: file.edited?.filter((field) => field !== 'visibility') ?? null };
  const isDeclared = isDeclaredPrivate(task.privateReason);
  return isDeclared ? { visibility, edited: withEdits(file, ['visibility']) } : { visibility };
}

function visibilityOfKnown(file: FileRow, task: Task, { visibility }: IngestOptions): Visibility {
  const { privateReason, replace } = task;
  const isEdited = file.edited?.includes('visibility');
  if (isEdited && (!replace || visibility === undefined)) return file.visibility;
  if (wasWithheld(task)) return 'private';
  // A file's type is only a reason for caution, so it does not withdraw one that is public already.
  if (privateReason && visibility === 'public') return file.visibility;
  return visibility ?? file.visibility;
}

/** Says why a file did not get the visibility that the ingest would otherwise have given it. */
export function visibilityWarning(
  { file, before }: { file: FileRow; before: FileRow | null },
  { privateReason }: Task,
  { visibility }: IngestOptions,
): Note | null {
  if (file.renditionOf) return null;
  if (privateReason && file.visibility === 'private')
    return visibility === 'private' || privateReason === ofPrivateRole ? null : privateReason;
  if (!before && file.visibility === 'private' && visibility === undefined) {
    const detail =
      'It was private when it was deleted, or version 0.1.0 deleted it and kept no record, so it is private. To publish it, change its visibility.';
    return { code: 'private_when_deleted', detail };
  }
  const asked = isDeclaredPrivate(privateReason) ? 'private' : visibility;
  if (asked === undefined || asked === file.visibility) return null;
  const detail = `The file was made ${file.visibility} here, and stays so. To change that, use replace=true with visibility=${asked}.`;
  return { code: 'visibility_kept', detail };
}
