import { declaredType } from '../../files/content/content-type.js';
import { detailNames, forEachDetail } from '../../files/file-details.js';
import { usableName } from '../../files/file-rows.js';
import {
  editableFields,
  type EditableField,
  type FileRow,
  type Origin,
} from '../../files/file.entity.js';
import type { Note } from '../../platform/errors/note.js';
import { Problem } from '../../platform/errors/problem.js';
import type { ChecksumName, ManifestEntry } from '../manifest.js';
import type { Known } from './known-files.js';
import { noteOf, type SourceInfo, type Task } from './task.js';

// What a manifest may do to what is here. These decide and do no I/O. They run before a source is
// read, to spare the reading, and again in the commit, where their answer counts.

const CHECKSUMS: ChecksumName[] = ['md5', 'sha1', 'sha256', 'sha512'];
const COMPARED = ['size', ...CHECKSUMS] as const;

export const declaredChecksums = (entry: ManifestEntry): ChecksumName[] =>
  CHECKSUMS.filter((name) => entry[name] !== undefined);

/** An uploaded file that was deleted has no source, and so does not stand in a manifest's way. */
export const wasDeleted = ({ file, tombstone }: Known, { replace }: Task): boolean =>
  !file && !replace && Boolean(tombstone?.sourceKey) && !tombstone?.undone;

/** Without `sha256`, a file that has left its path gets the benefit of the doubt. */
export function checkSameSource(
  file: FileRow | null,
  key: string,
  task: Task,
  sha256 = file?.sha256,
): void {
  if (!file || file.sourceKey === key) return;
  if (task.replace && (!file.renditionOf || file.renditionOf === task.entry.exported?.renditionOf))
    return;
  if (file.sourceKey === task.formerKey) return;
  if (file.id === task.moved?.id && sha256 === file.sha256) return;
  const holder =
    file.source === null ? `the uploaded file "${file.name}"` : `the source "${file.source}"`;
  const advice = task.isRepeat
    ? 'The manifest uses it twice; give this entry another.'
    : 'Give the entry another id, or move the id with replace=true.';
  throw new Problem('id_conflict', `The id "${file.id}" belongs to ${holder}. ${advice}`);
}

/** Compares what is known of the bytes with the manifest. Gives warnings, or fails the entry. */
export function checkDeclared(entry: ManifestEntry, actual: Partial<Origin>): Note[] {
  const warnings: Note[] = [];
  for (const field of COMPARED) {
    const declared = entry[field];
    if (declared === undefined) continue;
    const found = actual[field];
    if (found === undefined || declared === found) continue;
    const mismatch = `The manifest declares the ${field} ${declared}, but the source's is ${found}.`;
    const code = field === 'size' ? 'size_mismatch' : 'checksum_mismatch';
    if (!entry.advisory?.includes(field)) {
      throw new Problem(code, `${mismatch} Restore the file, or correct the manifest.`);
    }
    warnings.push(noteOf(new Problem(code, mismatch)));
  }
  return warnings;
}

/** Whether what was learnt when the source was last read can answer for this entry. */
export function originSuffices(file: FileRow, { entry, replace }: Task): boolean {
  const { origin } = file;
  if (!origin || (replace && origin.sha256 !== file.sha256)) return false;
  return declaredChecksums(entry).every((name) =>
    entry.advisory?.includes(name) ? origin[name] !== undefined : origin[name] === entry[name],
  );
}

/** `same`: the source holds the file's bytes. `kept`: the file's were replaced through the API. */
type Bytes = 'same' | 'kept' | 'new';

export function judgeBytes(file: FileRow, task: Task, seen: SourceInfo): Bytes {
  const { origin } = seen;
  if (origin.sha256 === file.sha256) return 'same';
  if (task.replace) return 'new';
  if (origin.sha256 === file.origin?.sha256) return 'kept';
  if (file.sourceKey === task.formerKey) return file.edited?.includes('content') ? 'kept' : 'new';
  const isVouchedFor = declaredChecksums(task.entry).some(
    (name) => task.entry[name] === origin[name],
  );
  if (isVouchedFor && !file.edited?.includes('content')) return 'new';
  throw new Problem(
    'source_changed',
    `The source no longer holds the bytes registered as ${file.id}, which are kept. To take the new ones, use replace=true.`,
  );
}

/** The details in which the manifest differs from a file, leaving out those edited by hand. */
export function detailChanges(
  file: FileRow,
  { entry, isRepeat, isAlsoListed, replace }: Task,
  seen: SourceInfo,
  bytes: Bytes,
): Partial<FileRow> {
  const hasMoved = file.sourceKey !== seen.key;
  const declared: Partial<Record<EditableField, string>> = {
    name: entry.name === undefined ? (hasMoved ? seen.name : undefined) : usableName(entry.name),
    ...forEachDetail((name) => entry[name]),
    // The manifest describes the source's bytes, not those that replaced them.
    contentType: bytes === 'kept' ? undefined : typeOf(entry, seen, bytes),
  };
  const changes: Partial<FileRow> = {};
  for (const field of editableFields) {
    const value = declared[field];
    if (value === undefined || value === file[field] || file.edited?.includes(field)) continue;
    // A repeat only fills gaps, or each run would swing between the two entries.
    if (!(isRepeat || isAlsoListed) || file[field] === null) changes[field] = value;
  }
  // An export lists all that a file has, so what it leaves out was cleared.
  for (const name of entry.exported && replace ? detailNames : []) {
    if (entry[name] === undefined && file[name] !== null && !file.edited?.includes(name))
      changes[name] = null;
  }
  const { source } = entry.exported ?? entry;
  if (hasMoved) Object.assign(changes, { source, sourceKey: seen.key });
  return changes;
}

function typeOf(entry: ManifestEntry, seen: SourceInfo, bytes: Bytes): string | undefined {
  if (entry.exported?.contentType !== undefined) return entry.exported.contentType;
  const declared = declaredType(entry.type);
  if (declared === null) return bytes === 'new' ? seen.content?.contentType : undefined;
  return declared === seen.origin.overruledType ? seen.content?.contentType : declared;
}
