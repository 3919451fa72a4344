import { existsSync } from 'node:fs';
import { mkdir, open, realpath, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { lockDirectory } from '../platform/database/directory-lock.js';
import type { Identity } from '../platform/database/installation.repository.js';
import type { Schema } from '../platform/database/schema.js';
import { sqlitePath } from '../platform/database/sqlite-path.js';
import { errorCode } from '../platform/errors/problem.js';
import { syncDirectory } from '../platform/storage/descriptors.js';
import { namesIn } from './directories.js';
import { Snapshot } from './snapshot.js';

const LABEL = 'stowage-backup.txt';
const LABEL_TEXT =
  'A backup of Stowage. To use it: stowage restore THIS_DIRECTORY --data-dir NEW\n';

/** In the header of a SQLite file, this byte is 2 once a write-ahead log has been used. */
const WRITE_VERSION_AT = 18;

export const isBackupDirectory = (directory: string): boolean => existsSync(join(directory, LABEL));

/**
 * Takes a directory for a backup, and gives a function that lets go of it. A backup replaces and
 * removes what is there, so it must be new, empty, or a backup that nothing else has written to.
 */
export async function claimBackupDirectory(
  directory: string,
  dataDir: string,
): Promise<() => void> {
  if (!isBackupDirectory(directory)) {
    if ((await namesIn(directory)).length > 0) {
      throw new Error(`${directory} is not empty and is not a backup. Name a new directory.`);
    }
    await mkdir(directory, { recursive: true, mode: 0o700 });
    await writeFile(join(directory, LABEL), LABEL_TEXT, { flush: true });
    await syncDirectory(dirname(directory));
  }
  if ((await realpath(directory)) === (await realpath(dataDir).catch(() => null))) {
    throw new Error(`${directory} is the data directory itself. Name another.`);
  }
  if (await hasBeenServed(directory)) {
    throw new Error(
      `A service has run from ${directory}, so it may hold files of its own. Name a new directory.`,
    );
  }
  try {
    return lockDirectory(directory);
  } catch (cause) {
    if (errorCode(cause) !== undefined) throw cause;
    throw new Error(`Another backup is writing to ${directory}. Wait for it to end.`, { cause });
  }
}

/** The last finished backup in a directory, which must not hold anything that this one lacks. */
export async function previousBackup(
  directory: string,
  { id, serial }: Identity,
  schema: Schema,
): Promise<Snapshot | null> {
  if (!existsSync(sqlitePath(directory))) return null;
  const previous = await Snapshot.open(sqlitePath(directory), schema);
  const before = await previous.identity();
  if (before.id === id && before.serial <= serial) return previous;
  await previous.close();
  const what = before.id === id ? 'a later state of this installation' : 'another installation';
  throw new Error(`${directory} is a backup of ${what}. Name a new directory.`);
}

async function hasBeenServed(directory: string): Promise<boolean> {
  if (!existsSync(sqlitePath(directory))) return false;
  const file = await open(sqlitePath(directory));
  const read = file.read(Buffer.alloc(1), 0, 1, WRITE_VERSION_AT).finally(() => file.close());
  return (await read).buffer[0] === 2;
}
