import { extname } from 'node:path';
import { randomId } from '../platform/database/keys.js';
import { naturalKey } from '../platform/text/fold.js';
import { needsFacts, NO_FACTS } from './facts/facts.js';
import { detailsOf } from './file-details.js';
import type { EditableField, FileRow } from './file.entity.js';

export const MAX_NAME_CHARACTERS = 500;

type Essentials = Pick<FileRow, 'id' | 'name' | 'contentType' | 'size' | 'sha256' | 'modifiedAt'>;

/** The repository gives it its place in the order. */
export function newFileRow(fields: Essentials & Partial<FileRow>): FileRow {
  return {
    seq: 0,
    ...detailsOf({}),
    width: null,
    height: null,
    ...NO_FACTS,
    factsDue: needsFacts({ width: null, ...fields }) ? Date.now() : null,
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
    ingestId: null,
    foundAs: null,
    renditionOf: null,
    formerSha256: null,
    overruledSha256: null,
    linkSalt: randomId(),
    edited: null,
    removedAliases: null,
    nameKey: naturalKey(fields.name),
    createdAt: Date.now(),
    ...fields,
  };
}

/** A name from a path, a header or a manifest, which could be anything. It keeps its extension. */
export function usableName(text: string): string {
  const ending = text.length > MAX_NAME_CHARACTERS ? extname(text).slice(0, 20) : '';
  const name = text.slice(0, MAX_NAME_CHARACTERS - ending.length) + ending;
  return name.replace(/[\0\p{Surrogate}]/gu, '') || 'file';
}

/** The changes that make a rendition a file of its own. A private one stays so against later runs. */
export const asFileOfItsOwn = (file: FileRow): Partial<FileRow> => ({
  renditionOf: null,
  linkSalt: randomId(),
  edited: file.visibility === 'private' ? withEdits(file, ['visibility']) : file.edited,
});

export const withEdits = (file: FileRow, fields: EditableField[]): EditableField[] => [
  ...new Set([...(file.edited ?? []), ...fields]),
];
