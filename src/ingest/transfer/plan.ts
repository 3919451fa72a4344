import { isDeepStrictEqual } from 'node:util';
import type { BlobRow } from '../../files/blobs/blob.entity.js';
import { changeTime } from '../../files/change-time.js';
import { detailsOf } from '../../files/file-details.js';
import { asFileOfItsOwn, newFileRow } from '../../files/file-rows.js';
import type { FileRow, FoundAs } from '../../files/file.entity.js';
import { randomId } from '../../platform/database/keys.js';
import type { IngestOptions } from '../ingest-options.js';
import type { Known } from './known-files.js';
import { checkSameSource, detailChanges, judgeBytes, wasDeleted } from './rules.js';
import type { SourceInfo, Task } from './task.js';
import { visibilityOfKnown, visibilityOfNew } from './visibility.js';

/** What a commit is to do for one task. */
export interface FilePlan {
  kind: 'file';
  /** `null` for a new file. */
  before: FileRow | null;
  /** The file as it will be, but for the key of `blob`. */
  file: FileRow;
  changes: Partial<FileRow>;
  blob?: BlobRow;
  /** Whether a user would call the file changed. */
  isUpdate: boolean;
  needsSpace: boolean;
}

/** `stale`: the file changed after its source was judged not worth reading, so it must be read. */
export type Plan = FilePlan | { kind: 'skipped' } | { kind: 'stale' };

export interface PlanInputs {
  task: Task;
  sourceInfo: SourceInfo;
  known: Known;
  options: IngestOptions;
  ingestId: string;
  /** The file that a rendition belongs to. */
  parent?: FileRow;
}

/** Fails with the entry's problem if the manifest may not do what it asks. */
export function planFile(inputs: PlanInputs): Plan {
  const { task, sourceInfo, known } = inputs;
  if (wasDeleted(known, task)) return { kind: 'skipped' };
  checkSameSource(known.file, sourceInfo.key, task);
  return known.file ? planChange(known.file, inputs) : planCreation(inputs);
}

function planCreation({ task, sourceInfo, known, options, ingestId, parent }: PlanInputs): Plan {
  const { entry } = task;
  const { content, origin } = sourceInfo;
  if (!content) return { kind: 'stale' };
  const { tombstone } = known;
  const declaredTime = entry.modified === undefined ? undefined : Date.parse(entry.modified);
  const modifiedAt =
    tombstone && tombstone.sha256 !== origin.sha256 && !options.dryRun
      ? changeTime(tombstone)
      : Math.min(Date.now(), Math.floor(declaredTime ?? sourceInfo.modifiedAt ?? Infinity));
  const visibility = parent?.visibility ?? visibilityOfNew(task, tombstone, options);
  const isInherited =
    tombstone?.visibility === 'private' || task.privateReason?.code === 'private_like_another';
  const file = newFileRow({
    id: entry.id ?? tombstone?.id ?? randomId(),
    name: sourceInfo.name ?? 'file',
    contentType: content.contentType,
    size: origin.size,
    sha256: origin.sha256,
    ...detailsOf(entry),
    width: content.width,
    height: content.height,
    visibility,
    // Privacy that came from another file holds against later runs, as it did there.
    edited: !parent && isInherited && visibility === 'private' ? ['visibility'] : null,
    ingestId,
    foundAs: foundAs(task),
    source: entry.source,
    sourceKey: sourceInfo.key,
    origin,
    modifiedAt,
    ...whereabouts(sourceInfo, options),
    ...(parent && { renditionOf: parent.id, linkSalt: parent.linkSalt }),
  });
  const needsSpace = options.mode === 'copy';
  const { blob } = content;
  return { kind: 'file', before: null, file, changes: {}, blob, isUpdate: false, needsSpace };
}

function planChange(before: FileRow, inputs: PlanInputs): Plan {
  const { task, sourceInfo, options } = inputs;
  const { content, origin, place } = sourceInfo;
  const bytes = judgeBytes(before, task, sourceInfo);
  const changesMode =
    bytes !== 'kept' && (before.blobKey === null) !== (options.mode === 'in-place');
  if (!content && (bytes === 'new' || changesMode)) return { kind: 'stale' };

  const changes = {
    ...detailChanges(before, task, sourceInfo, bytes),
    ...placeChanges(before, inputs),
  };
  const hasMovedInPlace =
    bytes !== 'kept' &&
    options.mode === 'in-place' &&
    (before.root !== place?.root || before.path !== place.path);
  const isUpdate =
    Object.keys(changes).length > 0 || bytes === 'new' || changesMode || hasMovedInPlace;

  if (before.foundAs && !foundAs(task)) changes.foundAs = null;
  if (!isDeepStrictEqual(origin, before.origin)) changes.origin = origin;
  if (bytes !== 'kept' && (content || hasMovedInPlace)) {
    Object.assign(changes, whereabouts(sourceInfo, options));
  }
  if (bytes === 'new') {
    Object.assign(changes, {
      size: origin.size,
      sha256: origin.sha256,
      width: content?.width,
      height: content?.height,
      edited: before.edited?.filter((field) => field !== 'content') ?? null,
      modifiedAt: options.dryRun ? before.modifiedAt : changeTime(before),
    });
  }
  return {
    kind: 'file',
    before,
    file: Object.assign({}, before, changes),
    changes,
    blob: bytes === 'kept' ? undefined : content?.blob,
    isUpdate,
    needsSpace: options.mode === 'copy' && (bytes === 'new' || changesMode),
  };
}

const foundAs = ({ entry, isSurvivor }: Task): FoundAs | null =>
  entry.origin ?? (isSurvivor ? 'survivor' : null);

/** Changes to whose rendition a file is, and to who may see it. */
function placeChanges(before: FileRow, { task, options, parent }: PlanInputs): Partial<FileRow> {
  if (parent) {
    const wouldPublish = before.visibility === 'private' && parent.visibility === 'public';
    // What an export lists for another picture stays there, or each run would swing between the two.
    const isFree = before.foundAs !== null || task.isOfEditedPicture;
    if (before.renditionOf === parent.id || wouldPublish || !isFree) return {};
    return { renditionOf: parent.id, visibility: parent.visibility, linkSalt: parent.linkSalt };
  }
  if (!before.renditionOf) {
    const visibility = visibilityOfKnown(before, task, options);
    return visibility === before.visibility ? {} : { visibility };
  }
  const isListedNow = task.entry.origin === undefined && task.entry.id === undefined;
  const mustBeHidden =
    task.privateReason?.code === 'private_denied' && before.visibility === 'public';
  if (!isListedNow && !mustBeHidden) return {};
  const own = asFileOfItsOwn(before);
  return { ...own, visibility: visibilityOfKnown({ ...before, ...own }, task, options) };
}

function whereabouts({ place, origin }: SourceInfo, { mode }: IngestOptions): Partial<FileRow> {
  if (mode === 'copy' || !place) return { root: null, path: null, stamp: null, drift: null };
  const { root, path } = place;
  return { blobKey: null, root, path, stamp: origin.stamp ?? null, drift: null };
}
