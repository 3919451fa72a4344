import { extname } from 'node:path';
import { FileRow, TombstoneRow, type EditableField } from './file.entity.js';
import { randomId } from '../platform/database/keys.js';
import type { Session } from '../platform/database/session.js';
import { dropUnusedBlobs } from './blobs/blobs.js';

export const MAX_NAME_CHARACTERS = 500;
/** Of a title or an alt text. */
export const MAX_TEXT_CHARACTERS = 250_000;

type Essentials = Pick<FileRow, 'id' | 'name' | 'contentType' | 'size' | 'sha256' | 'modifiedAt'>;

/** `insertFiles` gives it its place in the order. */
export function newFileRow(fields: Essentials & Partial<FileRow>): FileRow {
  return {
    seq: 0,
    title: null,
    alt: null,
    width: null,
    height: null,
    visibility: 'public',
    disposition: null,
    maxAge: null,
    blobKey: null,
    root: null,
    path: null,
    stamp: null,
    drift: null,
    source: null,
    sourceKey: null,
    origin: null,
    renditionOf: null,
    linkSalt: randomId(),
    edited: null,
    removedAliases: null,
    search: searchText(fields),
    createdAt: Date.now(),
    ...fields,
  };
}

/** Without case or accents, since the two engines disagree on both. */
export const fold = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .normalize('NFC');

export const searchText = ({ name, title }: { name: string; title?: string | null }): string =>
  fold(title ? `${name}\n${title}` : name);

/** A name from a path, a header or a manifest, which could be anything. It keeps its extension. */
export function usableName(text: string): string {
  const ending = text.length > MAX_NAME_CHARACTERS ? extname(text).slice(0, 20) : '';
  const name = text.slice(0, MAX_NAME_CHARACTERS - ending.length) + ending;
  return name.replace(/[\0\p{Surrogate}]/gu, '') || 'file';
}

export const withEdits = (file: FileRow, fields: EditableField[]): EditableField[] => [
  ...new Set([...(file.edited ?? []), ...fields]),
];

export async function insertFiles(tx: Session, files: FileRow[]): Promise<void> {
  if (files.length === 0) return;
  const first = await tx.nextSeq(FileRow);
  files.forEach((file, index) => (file.seq = first + index));
  await tx.insert(FileRow, files);
}

export interface FileChange {
  file: FileRow;
  changes: Partial<FileRow>;
}

/** Changes some columns of files, and keeps what depends on them in step. */
export async function updateFiles(tx: Session, updates: FileChange[]): Promise<FileRow[]> {
  const results: FileRow[] = [];
  const leftBlobs: (string | null)[] = [];
  for (const { file, changes } of updates) {
    const given = Object.entries<unknown>(changes).filter(([, value]) => value !== undefined);
    const updated: FileRow = Object.assign({}, file, Object.fromEntries(given));
    updated.search = searchText(updated);
    await tx.update(FileRow, { ...changes, search: updated.search }, 'WHERE id = ?', [file.id]);
    const { visibility, linkSalt } = updated;
    if (visibility !== file.visibility || linkSalt !== file.linkSalt) {
      await tx.update(FileRow, { visibility, linkSalt }, 'WHERE rendition_of = ?', [file.id]);
    }
    if (updated.blobKey !== file.blobKey) leftBlobs.push(file.blobKey);
    results.push(updated);
  }
  // Only now, since one file may take the blob that another has just left.
  await dropUnusedBlobs(tx, leftBlobs);
  return results;
}

export async function updateFile(
  tx: Session,
  file: FileRow,
  changes: Partial<FileRow>,
): Promise<FileRow> {
  return (await updateFiles(tx, [{ file, changes }]))[0] ?? file;
}

/** Deletes a file with its renditions and aliases. Bytes in a root are never touched. */
export async function deleteFile(tx: Session, file: FileRow): Promise<void> {
  const renditions = await tx.select(FileRow, 'WHERE rendition_of = ?', [file.id]);
  await tx.run('DELETE FROM files WHERE rendition_of = ?', [file.id]);
  await tx.run('DELETE FROM files WHERE id = ?', [file.id]);
  const { id, sourceKey, sha256, modifiedAt } = file;
  await tx.upsert(TombstoneRow, [{ id, sourceKey, sha256, modifiedAt }]);
  await dropUnusedBlobs(
    tx,
    [file, ...renditions].map(({ blobKey }) => blobKey),
  );
}
