import type { FileRow } from './file.entity.js';

// A picture is replaced to redact it, so no resized copy of its former bytes may be served. Such a
// rendition keeps its id and its addresses, and stands for the picture: it has the same content.

/** Where a file's bytes are. */
export const placeOfBytes = ({ blobKey, root, path, stamp, drift }: FileRow): Partial<FileRow> => ({
  blobKey,
  root,
  path,
  stamp,
  drift,
});

export function contentOfPicture(picture: FileRow): Partial<FileRow> {
  const { size, sha256, contentType, width, height } = picture;
  return { ...placeOfBytes(picture), size, sha256, contentType, width, height };
}

/** Whether a file has its picture's bytes in place of the outdated ones of its source. */
export const showsItsPicture = ({ formerSha256, sha256, origin, edited }: FileRow): boolean =>
  formerSha256 !== null && sha256 !== origin?.sha256 && !edited?.includes('content');

/** The SHA-256 of the picture that a copy which turns up must be taken to show. */
export const firstSha256 = ({ formerSha256, origin, sha256 }: FileRow): string =>
  formerSha256 ?? origin?.sha256 ?? sha256;

export const overruledSha256 = ({
  origin,
  sha256,
}: Pick<FileRow, 'origin' | 'sha256'>): string | null =>
  origin && origin.sha256 !== sha256 ? origin.sha256 : null;

export const withoutContentEdit = ({ edited }: FileRow): FileRow['edited'] =>
  edited?.filter((field) => field !== 'content') ?? null;
