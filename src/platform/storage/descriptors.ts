import fs from 'node:fs';
import { promisify } from 'node:util';
import type { DescriptorSource } from '../../http/byte-source.js';

// Plain descriptors cost less than FileHandle, which matters at thousands of files a second.
export const open = promisify(fs.open);
export const fsync = promisify(fs.fsync);

/** A file of up to this size is read or written in one piece. */
export const SMALL_BYTES = 256 * 1024;

export function closeQuietly(fd: number): Promise<void> {
  return new Promise((resolve) => fs.close(fd, () => resolve()));
}

export function descriptorSource(fd: number): DescriptorSource {
  // A second close could hit another file that has been given the same number.
  let closing: Promise<void> | undefined;
  return { kind: 'descriptor', fd, close: () => (closing ??= closeQuietly(fd)) };
}

/** For a small file, whose closing has nothing to wait for and is not worth a trip to a thread. */
export function smallDescriptorSource(fd: number): DescriptorSource {
  let isClosed = false;
  const close = (): Promise<void> => {
    try {
      if (!isClosed) fs.closeSync(fd);
    } catch {
      // The descriptor is released even so.
    }
    isClosed = true;
    return Promise.resolve();
  };
  return { kind: 'descriptor', fd, close };
}

/** Makes the names in a directory durable, which syncing its files does not. */
export async function syncDirectory(directory: string): Promise<void> {
  const fd = await open(directory, 'r');
  try {
    await fsync(fd);
  } finally {
    await closeQuietly(fd);
  }
}
