import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { tokenPath } from '../platform/auth/tokens.js';
import { lockDirectory } from '../platform/database/directory-lock.js';
import type { Schema } from '../platform/database/schema.js';
import { SqliteFile } from '../platform/database/sqlite-file.js';
import { sqlitePath } from '../platform/database/sqlite-path.js';
import { errorCode, errorMessage } from '../platform/errors/problem.js';
import { DiskStore } from '../platform/storage/disk-store.js';
import { blobsPath } from '../platform/storage/open-store.js';
import type { CopyOptions, CopyResult } from './back-up.js';
import { isBackupDirectory } from './backup-directory.js';
import { BlobCopier, withoutLostCopies } from './blob-copier.js';
import { copyToken, namesIn, openSourceStore, pairStore, withDraft } from './directories.js';
import { Snapshot } from './snapshot.js';

/**
 * Fills a data directory that has no database from a backup, which is only read. The database comes
 * last, so no service starts on half a restore, and one that was interrupted can be run again.
 */
export async function restore(
  backup: string,
  dataDir: string,
  schema: Schema,
  { onStart }: CopyOptions = {},
): Promise<CopyResult> {
  if (!existsSync(sqlitePath(backup))) {
    const why = isBackupDirectory(backup) ? 'a backup that was never finished' : 'not a backup';
    throw new Error(`${backup} is ${why}. Name a directory that "stowage backup" has filled.`);
  }
  await mkdir(dataDir, { recursive: true });
  const unlock = lockDirectory(dataDir);
  try {
    await requireNoDatabase(dataDir);
    return await withDraft(dataDir, async (draft, publish) => {
      await copyDatabase(sqlitePath(backup), draft, schema);
      const snapshot = await Snapshot.open(draft, schema);
      try {
        const result = await restoreBytes(snapshot, backup, dataDir, { onStart });
        if (!existsSync(tokenPath(dataDir))) await copyToken(backup, dataDir);
        await publish();
        return result;
      } finally {
        await snapshot.close();
      }
    });
  } finally {
    unlock();
  }
}

/** A log left by the old database would be replayed into the new one, so that counts too. */
async function requireNoDatabase(dataDir: string): Promise<void> {
  const path = sqlitePath(dataDir);
  if (!(await namesIn(dataDir)).some((name) => name.startsWith(basename(path)))) return;
  throw new Error(
    `${dataDir} has a database, which is never overwritten. Name a new --data-dir, or move ${path}* away.`,
  );
}

async function copyDatabase(path: string, draft: string, schema: Schema): Promise<void> {
  const damaged = (why: string, cause?: unknown): Error =>
    new Error(`The database in the backup is damaged (${why}). Use another backup.`, { cause });
  let source: SqliteFile | undefined;
  try {
    source = await SqliteFile.open(path, schema, { readonly: true });
    const damage = await source.findDamage();
    if (damage !== null) throw damaged(damage.replace(/\s+/g, ' '));
    await Snapshot.write(source, draft, schema);
  } catch (error) {
    const isDamage = /^SQLITE_(CORRUPT|NOTADB|ERROR)/.test(errorCode(error) ?? '');
    throw isDamage ? damaged(errorMessage(error), error) : error;
  } finally {
    await source?.close();
  }
}

/** A store that outlived its database is completed. Nothing that only it holds is removed. */
async function restoreBytes(
  snapshot: Snapshot,
  backup: string,
  dataDir: string,
  { onStart }: CopyOptions,
): Promise<CopyResult> {
  const identity = await snapshot.identity();
  const disk = { dataDir: backup, s3Bucket: null, s3Endpoint: null };
  const from = await openSourceStore(disk, identity);
  const store = await DiskStore.create(blobsPath(dataDir));
  if (((await store.readMarker('id')) ?? identity.id) !== identity.id) {
    throw new Error(`${store.location} belongs to another installation. Name a new --data-dir.`);
  }
  // First, so that a service started too early refuses the store.
  await pairStore(store, identity);
  const copier = new BlobCopier(from, store);
  onStart?.(copier.progress);
  const damage = await withoutLostCopies(snapshot, await copier.copyAll(snapshot));
  return { ...(await snapshot.contents()), ...copier.progress, ...damage };
}
