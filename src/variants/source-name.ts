import { createHash } from 'node:crypto';
import type { FileRow } from '../files/file.entity.js';

/**
 * Names the bytes that a file has now. Variants are filed under it, so that they can be removed
 * when it names nothing any more. Stored files with the same bytes have the same name.
 */
export function sourceOf(
  file: Pick<FileRow, 'id' | 'seq' | 'sha256' | 'blobKey' | 'drift'>,
): string {
  if (file.blobKey !== null) return file.sha256;
  const version = `${file.id} ${file.drift?.sha256 ?? file.sha256}`;
  return `${file.seq}_${createHash('sha256').update(version).digest('hex').slice(0, 16)}`;
}

/** The `seq` of the file, if the name is that of a file served in place. */
export function inPlaceSeqOf(name: string): number | null {
  const seq = /^(\d{1,15})_/.exec(name)?.[1];
  return seq === undefined ? null : Number(seq);
}
