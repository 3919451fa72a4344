import { existsSync } from 'node:fs';
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tokenPath } from '../platform/auth/tokens.js';
import type { Settings } from '../platform/config/settings.js';
import type { Identity } from '../platform/database/installation.repository.js';
import { sqlitePath } from '../platform/database/sqlite-path.js';
import { errorCode, errorMessage, isProblem } from '../platform/errors/problem.js';
import type { BlobStore } from '../platform/storage/blob-store.js';
import { syncDirectory } from '../platform/storage/descriptors.js';
import { blobsPath, openStore } from '../platform/storage/open-store.js';

// A backup is laid out as a data directory, so backing up and restoring share these steps.

export async function namesIn(directory: string): Promise<string[]> {
  try {
    return (await readdir(directory)).filter((name) => name !== 'lost+found');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw error;
  }
}

/** Opens the store to copy from, and makes sure that it is the one that the database describes. */
export async function openSourceStore(
  settings: Pick<Settings, 'dataDir' | 's3Bucket' | 's3Endpoint'>,
  { id }: Identity,
): Promise<BlobStore> {
  const directory = blobsPath(settings.dataDir);
  // Opening would turn a bare mount point into an empty store.
  if (!settings.s3Bucket && (await namesIn(directory)).length === 0) {
    throw new Error(`There is no store at ${directory}. Mount its disk, or give --s3-bucket.`);
  }
  const store = await openStore(settings);
  if ((await store.readMarker('id')) === id) return store;
  await store.close();
  throw new Error(`The store at ${store.location} does not belong to this database.`);
}

/** Lends the path of a database that takes its place only if `publish` is called. */
export async function withDraft<Result>(
  directory: string,
  use: (draft: string, publish: () => Promise<void>) => Promise<Result>,
): Promise<Result> {
  const folder = join(directory, 'stowage-draft');
  const draft = sqlitePath(folder);
  const publish = async (): Promise<void> => {
    const file = await open(draft, 'r+');
    await file.sync().finally(() => file.close());
    await rename(draft, sqlitePath(directory));
    await syncDirectory(directory);
  };
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { mode: 0o700 });
  try {
    return await use(draft, publish);
  } catch (cause) {
    const isFull =
      isProblem(cause, 'storage_full') || /^(SQLITE_FULL|ENOSPC)$/.test(errorCode(cause) ?? '');
    if (!isFull) throw cause;
    const advice = 'Free some space and run this again; what was copied is kept.';
    throw new Error(`${directory} is full. ${advice}`, { cause });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The store's serial never goes down: it is how an older database is recognised. */
export async function pairStore(store: BlobStore, { id, serial }: Identity): Promise<void> {
  if ((await store.readMarker('id')) !== id) await store.writeMarker('id', id);
  if (Number(await store.readMarker('serial')) < serial) {
    await store.writeMarker('serial', String(serial));
  }
}

export async function copyToken(from: string, to: string): Promise<void> {
  if (!existsSync(tokenPath(from))) return;
  const draft = `${tokenPath(to)}.new`;
  try {
    await writeFile(draft, await readFile(tokenPath(from)), { mode: 0o600, flush: true });
    await rename(draft, tokenPath(to));
  } catch (cause) {
    throw new Error(`The token cannot be copied: ${errorMessage(cause)}.`, { cause });
  }
}
