import { NodesRepository } from '../../platform/cluster/nodes.repository.js';
import { DEAD_AFTER_MS } from '../../platform/cluster/this-node.js';
import { StartupError } from '../../platform/config/settings.js';
import type { Database } from '../../platform/database/database.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import type { Schema } from '../../platform/database/schema.js';
import type { BlobStore } from '../../platform/storage/blob-store.js';
import { TablesRepository } from '../tables.repository.js';
import { copyBlobs, type BlobCounts } from './copy-blobs.js';
import { fingerprintOf } from './fingerprint.js';

/** A part that does not move is the same object on both sides. */
export interface Installation {
  database: Database;
  store: BlobStore;
}

export interface Moved {
  blobs: BlobCounts | null;
  /** `null` when the rows stay where they are, or were there already. */
  rows: number | null;
}

/** Holds the fingerprint of the rows as they were last copied. */
const COPIED_MARKER = 'migrated';

/**
 * Copies an embedded installation and leaves it as it was. Bytes go first and all rows in one
 * transaction, so a run that stops anywhere can be repeated.
 */
export function moveInstallation(
  from: Installation,
  to: Installation,
  schema: Schema,
  onProgress: (counts: BlobCounts) => void,
): Promise<Moved> {
  return to.database.whileNoOtherNodeStarts(async () => {
    const installation = new InstallationRepository(from.database);
    const { id } = await installation.findOrCreate();
    await refuseStrangers(id, from, to);
    const { copyRows, fingerprint } = await compareRows(id, from, to);

    const moved: Moved = { blobs: null, rows: null };
    if (to.store !== from.store) {
      const listing = copyRows ? from.database : to.database;
      moved.blobs = await copyBlobs(listing, from.store, to.store, onProgress);
    }
    if (copyRows) {
      const [source, target] = [
        new TablesRepository(from.database),
        new TablesRepository(to.database),
      ];
      moved.rows = await to.database.write((tx) => target.in(tx).replaceWith(source, schema));
    }
    if (fingerprint !== null) await to.store.writeMarker(COPIED_MARKER, fingerprint);
    // Last, since no node starts on a store without it.
    if ((await to.store.readMarker('id')) !== id) {
      await to.store.writeMarker('serial', String(await installation.commitCount()));
      await to.store.writeMarker('id', id);
    }
    return moved;
  });
}

/** A service that was only tried on the target leaves an id but nothing to lose. */
async function refuseStrangers(id: string, from: Installation, to: Installation): Promise<void> {
  if ((await from.store.readMarker('id')) !== id) {
    throw refusal(`The store at ${from.store.location} does not belong to the database beside it.`);
  }
  const there = await new InstallationRepository(to.database).find();
  if (there && there.id !== id && (await new TablesRepository(to.database).holdsWork())) {
    throw refusal('STOWAGE_DATABASE_URL holds another installation. Name an empty database.');
  }
  const storeId = await to.store.readMarker('id');
  if (storeId !== null && storeId !== id && storeId !== there?.id) {
    throw refusal(`${to.store.location} belongs to another installation. Name an empty bucket.`);
  }
}

async function compareRows(
  id: string,
  from: Installation,
  to: Installation,
): Promise<{ copyRows: boolean; fingerprint: string | null }> {
  if (to.database === from.database) return { copyRows: false, fingerprint: null };
  const fingerprint = await fingerprintOf(from.database);
  if ((await new InstallationRepository(to.database).find())?.id === id) {
    // The rows may have moved in an earlier step, while the store was still the disk.
    const lastCopied =
      (await to.store.readMarker(COPIED_MARKER)) ?? (await from.store.readMarker(COPIED_MARKER));
    if (fingerprint === lastCopied) return { copyRows: false, fingerprint };
    const theirs = await fingerprintOf(to.database);
    if (theirs === fingerprint) return { copyRows: false, fingerprint };
    if (theirs !== lastCopied) {
      throw refusal(
        'Files or tokens have changed both here and in PostgreSQL since the last migration, and ' +
          "copying would lose PostgreSQL's changes. To discard those, name an empty database.",
      );
    }
  }
  const nodes = new NodesRepository(to.database);
  if ((await nodes.seenAfter((await nodes.sharedTime()) - DEAD_AFTER_MS)).length > 0) {
    throw refusal('A node is running on STOWAGE_DATABASE_URL. Stop it first.');
  }
  return { copyRows: true, fingerprint };
}

function refusal(reason: string): StartupError {
  return new StartupError(`${reason} Nothing was copied.`);
}
