import { type BigIntStats, fstatSync } from 'node:fs';

export type Written = Pick<BigIntStats, 'size' | 'mtimeNs' | 'ctimeNs' | 'nlink'>;

/** Whether an open file still holds the bytes it had. Its inode is in memory, so this is quick. */
export function isUnmodifiedSince(before: Written, fd: number): boolean {
  const now = fstatSync(fd, { bigint: true });
  // Deleting a file or renaming another over it changes ctime, but not the bytes that we have open.
  const isExplained = now.ctimeNs === before.ctimeNs || now.nlink !== before.nlink;
  return now.size === before.size && now.mtimeNs === before.mtimeNs && isExplained;
}
