import { isDeepStrictEqual } from 'node:util';
import type { BlobRow } from '../../files/blobs/blob.entity.js';
import { changeTime } from '../../files/change-time.js';
import { detailsOf } from '../../files/file-details.js';
import { asFileOfItsOwn, newFileRow } from '../../files/file-rows.js';
import type { FileRow, FoundAs } from '../../files/file.entity.js';
import { firstSha256, showsItsPicture, withoutContentEdit } from '../../files/replaced-pictures.js';
import { randomId } from '../../platform/database/keys.js';
import { exportedChanges, exportedFields } from '../exported/exported-files.js';
import type { IngestOptions } from '../ingest-options.js';
import type { Known } from './known-files.js';
import { checkSameSource, detailChanges, judgeBytes, wasDeleted } from './rules.js';
import type { SourceInfo, Task, Twins } from './task.js';
import {
  isHeldPrivate,
  isDeclaredPrivate,
  returnsPrivate,
  visibilityChanges,
  visibilityOfNew,
  wasWithheld,
} from './visibility.js';

/** What a commit is to do for one task. */
export interface FilePlan {
  kind: 'file';
  /** `null` for a new file. */
  before: FileRow | null;
  /** The file as it will be, but for the key of `blob`. */
  file: FileRow;
  changes: Partial<FileRow>;
  blob?: BlobRow;
  /** The replaced picture whose content an outdated copy is to take. */
  standsFor?: FileRow;
  /** For a new file. */
  twins?: Twins;
  /** Whether a user would call the file changed. */
  isUpdate: boolean;
  needsSpace: boolean;
  /** It was found by its bytes, having left its path. */
  hasMoved?: boolean;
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
  const { task, sourceInfo, known, options, parent } = inputs;
  if (wasDeleted(known, task)) return { kind: 'skipped' };
  const { file, tombstone } = known;
  const { moved } = task;
  if (moved && (file?.root !== moved.root || file.path !== moved.path)) return { kind: 'stale' };
  checkSameSource(file, sourceInfo.key, task, sourceInfo.origin.sha256);
  if (file) return unlessOutdated(planChange(file, inputs), inputs);
  // A rendition follows its picture, so one that must be private cannot belong to any that may not be.
  const mustBePrivate = task.privateReason ?? returnsPrivate(task, tombstone, options);
  if (!parent || !mustBePrivate || staysPrivate(parent, task))
    return unlessOutdated(planCreation(inputs), inputs);
  const entry = { ...task.entry, origin: task.entry.origin ?? 'linked' };
  return planCreation({ ...inputs, task: { ...task, entry }, parent: undefined });
}

/** A folder that is denied keeps the picture private on every run, as it does its copies. */
const staysPrivate = (parent: FileRow, task: Task): boolean =>
  isHeldPrivate(parent) || (parent.visibility === 'private' && wasWithheld(task));

/** A copy that may show a picture from before it was replaced stands for the picture instead. */
function unlessOutdated(plan: Plan, { parent, options }: PlanInputs): Plan {
  if (plan.kind !== 'file' || !parent || plan.file.renditionOf !== parent.id) return plan;
  const { file, before } = plan;
  const isCurrent = file.sha256 === parent.sha256 || file.edited?.includes('content');
  if (isCurrent || showsItsPicture(file)) return plan;
  const isKnownCopy = before?.renditionOf === parent.id;
  const formerSha256 = isKnownCopy ? parent.origin?.sha256 : firstSha256(parent);
  if (formerSha256 === undefined || formerSha256 === parent.sha256) return plan;
  const changes = {
    ...plan.changes,
    formerSha256,
    modifiedAt: before && !options.dryRun ? changeTime(before) : file.modifiedAt,
  };
  const outdated = { blob: undefined, standsFor: parent, isUpdate: true, needsSpace: false };
  return { ...plan, ...outdated, changes, file: { ...file, ...changes } };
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
    tombstone?.visibility === 'private' ||
    task.privateReason?.code === 'private_like_another' ||
    isDeclaredPrivate(task.privateReason);
  const first = tombstone?.formerSha256 ?? tombstone?.sha256 ?? null;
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
    // Privacy that came from another file, or from the manifest, holds against later runs.
    edited: !parent && isInherited && visibility === 'private' ? ['visibility'] : null,
    ingestId,
    foundAs: foundAs(task),
    source: entry.source,
    sourceKey: sourceInfo.key,
    origin,
    formerSha256: parent || first === origin.sha256 ? null : first,
    modifiedAt,
    ...exportedFields(entry),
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
  const bytes = isStillOutdated(before, inputs) ? 'kept' : judgeBytes(before, task, sourceInfo);
  const changesMode =
    bytes !== 'kept' && (before.blobKey === null) !== (options.mode === 'in-place');
  if (!content && (bytes === 'new' || changesMode)) return { kind: 'stale' };

  const changes = {
    ...detailChanges(before, task, sourceInfo, bytes),
    ...placeChanges(before, inputs),
    ...(task.replace && exportedChanges(before, task.entry)),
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
      formerSha256: before.renditionOf ? null : firstSha256(before),
      edited: withoutContentEdit({ ...before, ...changes }),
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
    hasMoved: task.moved !== undefined && bytes === 'same',
    needsSpace: options.mode === 'copy' && (bytes === 'new' || changesMode),
  };
}

/** Not even `replace` brings back a copy of a former picture, until the picture is back too. */
const isStillOutdated = (copy: FileRow, { sourceInfo, parent }: PlanInputs): boolean =>
  showsItsPicture(copy) &&
  sourceInfo.origin.sha256 === copy.origin?.sha256 &&
  parent?.sha256 !== copy.formerSha256;

const foundAs = ({ entry, isSurvivor }: Task): FoundAs | null =>
  entry.origin ?? (isSurvivor ? 'survivor' : null);

/** Changes to whose rendition a file is, and to who may see it. */
function placeChanges(before: FileRow, { task, options, parent }: PlanInputs): Partial<FileRow> {
  if (parent) {
    const wouldPublish = isHeldPrivate(before)
      ? !isHeldPrivate(parent)
      : before.visibility === 'private' && parent.visibility === 'public';
    // What an export lists for another picture stays there, or each run would swing between the two.
    const isFree = before.foundAs !== null || task.isOfEditedPicture;
    if (before.renditionOf === parent.id || wouldPublish || !isFree) return {};
    return { renditionOf: parent.id, visibility: parent.visibility, linkSalt: parent.linkSalt };
  }
  if (!before.renditionOf) return visibilityChanges(before, task, options);
  const isListedNow = task.entry.origin === undefined && task.entry.id === undefined;
  const mustBeHidden = wasWithheld(task) && before.visibility === 'public';
  if (!isListedNow && !mustBeHidden) return {};
  const own = asFileOfItsOwn(before);
  return { ...own, ...visibilityChanges({ ...before, ...own }, task, options) };
}

function whereabouts({ place, origin }: SourceInfo, { mode }: IngestOptions): Partial<FileRow> {
  if (mode === 'copy' || !place) return { root: null, path: null, stamp: null, drift: null };
  const { root, path } = place;
  return { blobKey: null, root, path, stamp: origin.stamp ?? null, drift: null };
}
