import { type BigIntStats, fstatSync } from 'node:fs';

/** Whether an open file still holds the bytes it had. Its inode is in memory, so this is quick. */
export function isUnmodifiedSince(before: BigIntStats, fd: number): boolean {
  const now = fstatSync(fd, { bigint: true });
  // Deleting a file or renaming another over it changes ctime, but not the bytes that we have open.
  const isExplained = now.ctimeNs === before.ctimeNs || now.nlink !== before.nlink;
  return now.size === before.size && now.mtimeNs === before.mtimeNs && isExplained;
}
