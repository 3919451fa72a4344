import type { Settings } from '../platform/config/settings.js';
import { InstallationRepository } from '../platform/database/installation.repository.js';
import type { Schema } from '../platform/database/schema.js';
import type { BlobStore } from '../platform/storage/blob-store.js';
import { DiskStore } from '../platform/storage/disk-store.js';
import { blobsPath } from '../platform/storage/open-store.js';
import { claimBackupDirectory, previousBackup } from './backup-directory.js';
import { BlobCopier, withoutLostCopies, type CopyProgress, type Damage } from './blob-copier.js';
import { copyToken, openSourceStore, pairStore, withDraft } from './directories.js';
import { openLiveDatabase, writeSnapshot, type LiveDatabase } from './live-database.js';
import { neededAmong, Snapshot, type Contents } from './snapshot.js';
import { whileSweepIsHeld } from './sweep-hold.js';

const MOST_SNAPSHOTS = 5;
const REMOVALS_AT_ONCE = 500;
/** The keys that were not copied intact, which the next run must not take on trust. */
const FAULTS_MARKER = 'faults';

export interface CopyOptions {
  /** Called once, with counts that go on changing. */
  onStart?: (progress: CopyProgress) => void;
}

export interface BackupOptions extends CopyOptions {
  /** Reads back what earlier runs copied, too. */
  verify?: boolean;
}

export type CopyResult = Contents & CopyProgress & Damage;

interface Run {
  database: LiveDatabase;
  copier: BlobCopier;
  copy: BlobStore;
  directory: string;
  schema: Schema;
  verifiedAmong: (keys: string[]) => Promise<Set<string>>;
}

/**
 * Makes a directory a copy of an installation as it was at one moment. New bytes go first, then the
 * database is swapped in, and only then do unused bytes go: at each step the backup is whole.
 */
export async function backUp(
  settings: Settings,
  schema: Schema,
  directory: string,
  { verify = false, onStart }: BackupOptions = {},
): Promise<CopyResult> {
  const database = await openLiveDatabase(settings, schema);
  const undoSteps: (() => unknown)[] = [() => database.close()];
  try {
    const identity = await new InstallationRepository(database).identity();
    if (!identity) throw new Error('No service has run on this database, so it holds nothing.');
    const store = await openSourceStore(settings, identity);
    undoSteps.push(() => store.close());
    undoSteps.push(await claimBackupDirectory(directory, settings.dataDir));
    const previous = await previousBackup(directory, identity, schema);
    undoSteps.push(() => previous?.close());

    const copy = await DiskStore.create(blobsPath(directory));
    const faulty = new Set(await faultyKeysIn(copy));
    const verifiedAmong = async (keys: string[]): Promise<Set<string>> =>
      previous && !verify
        ? previous.neededAmong(keys.filter((key) => !faulty.has(key)))
        : new Set();
    const copier = new BlobCopier(store, copy);
    onStart?.(copier.progress);
    await copyToken(settings.dataDir, directory);
    return await whileSweepIsHeld(database, () =>
      copyMoment({ database, copier, copy, directory, schema, verifiedAmong }),
    );
  } finally {
    for (const undo of undoSteps.reverse()) await undo();
  }
}

async function copyMoment(run: Run): Promise<CopyResult> {
  for (let count = 0; count < MOST_SNAPSHOTS; count += 1) {
    const result = await withDraft(run.directory, (draft, publish) => attempt(run, draft, publish));
    if (result) return result;
  }
  throw new Error('Files kept being removed before they could be copied. Run this again.');
}

/** Gives `null` if the sweep, in spite of the hold, took bytes that the snapshot needs. */
async function attempt(
  { database, copier, copy, schema, verifiedAmong }: Run,
  draft: string,
  publish: () => Promise<void>,
): Promise<CopyResult | null> {
  await writeSnapshot(database, draft, schema);
  const snapshot = await Snapshot.open(draft, schema);
  try {
    const faults = await copier.copyAll(snapshot, verifiedAmong);
    const missing = faults.filter(({ kind }) => kind === 'missing').map(({ key }) => key);
    if ((await neededAmong(database, missing)).size < missing.length) return null;
    const damage = await withoutLostCopies(snapshot, faults);
    await copy.writeMarker(FAULTS_MARKER, faults.map(({ key }) => key).join('\n'));
    await pairStore(copy, await snapshot.identity());
    await publish();
    await removeUnneeded(copy, snapshot);
    return { ...(await snapshot.contents()), ...copier.progress, ...damage };
  } finally {
    await snapshot.close();
  }
}

async function faultyKeysIn(copy: BlobStore): Promise<string[]> {
  return (await copy.readMarker(FAULTS_MARKER))?.split('\n') ?? [];
}

async function removeUnneeded(copy: BlobStore, snapshot: Snapshot): Promise<void> {
  const removeAmong = async (keys: string[]): Promise<void> => {
    const needed = await snapshot.neededAmong(keys);
    await copy.remove(keys.filter((key) => !needed.has(key)));
  };
  const listed: string[] = [];
  for await (const { key } of copy.list()) {
    if (listed.push(key) === REMOVALS_AT_ONCE) await removeAmong(listed.splice(0));
  }
  await removeAmong(listed);
}
