import { closeSync, openSync, rmSync } from 'node:fs';
import { BlobsRepository } from '../files/blobs/blobs.repository.js';
import { FilesRepository } from '../files/files.repository.js';
import { NodesRepository } from '../platform/cluster/nodes.repository.js';
import type { Database } from '../platform/database/database.js';
import {
  InstallationRepository,
  type Identity,
} from '../platform/database/installation.repository.js';
import type { Schema } from '../platform/database/schema.js';
import { SqliteFile } from '../platform/database/sqlite-file.js';

const KEYS_AT_ONCE = 500;

/** Bytes that a database needs. A manifest that waits to be read has no checksum or size. */
export interface NeededKey {
  key: string;
  sha256: string | null;
  size: number | null;
}

export interface Contents {
  files: number;
  /** Files served in place, by root. Their bytes are not ours to copy. */
  inPlace: { root: string; files: number }[];
}

/** Those of `keys` whose bytes a database needs. */
export const neededAmong = (database: Database, keys: string[]): Promise<Set<string>> =>
  new BlobsRepository(database).recorded(keys, ['spool']);

/**
 * A database as it was at one moment, in a SQLite file of its own. It is never migrated, so this
 * reads only columns that every version has.
 */
export class Snapshot {
  private readonly blobs: BlobsRepository;
  private readonly files: FilesRepository;

  private constructor(
    private readonly database: SqliteFile,
    private readonly path: string,
    private readonly schema: Schema,
  ) {
    this.blobs = new BlobsRepository(database);
    this.files = new FilesRepository(database);
  }

  static async open(path: string, schema: Schema): Promise<Snapshot> {
    return new Snapshot(await SqliteFile.open(path, schema, { readonly: true }), path, schema);
  }

  /** Copies a database, which others may go on writing to, less what only its processes needed. */
  static async write(source: SqliteFile, path: string, schema: Schema): Promise<void> {
    rmSync(path, { force: true });
    // It holds the signing key.
    closeSync(openSync(path, 'wx', 0o600));
    await source.copyTo(path);
    const copy = await SqliteFile.open(path, schema);
    try {
      await copy.write(async (tx) => {
        await new NodesRepository(copy).in(tx).deleteAll();
        await new BlobsRepository(copy).in(tx).deletePendingAndDoomed();
        await new InstallationRepository(copy).in(tx).releaseSweep(Number.MAX_SAFE_INTEGER);
      });
    } finally {
      await copy.close();
    }
  }

  /**
   * Takes out the playable copies among these damaged keys, since they can be made
   * again. Gives the ids of their files.
   */
  async dropCopies(keys: string[]): Promise<string[]> {
    if (keys.length === 0) return [];
    const database = await SqliteFile.open(this.path, this.schema);
    try {
      if (!(await database.hasColumn('files', 'copy_key'))) return [];
      return await database.write(async (tx) => {
        const [files, blobs] = [new FilesRepository(database), new BlobsRepository(database)];
        const fileIds: string[] = [];
        for (const key of keys) {
          const ids = await files.in(tx).remakeCopies(key);
          if (ids.length === 0) continue;
          fileIds.push(...ids);
          await blobs.in(tx).saveLooseKeys(await blobs.in(tx).deleteUnused([key]), 'doomed');
        }
        return fileIds;
      });
    } finally {
      await database.close();
    }
  }

  async identity(): Promise<Identity> {
    const installation = await new InstallationRepository(this.database).identity();
    if (installation) return installation;
    throw new Error('No service has run on this database, so it holds nothing.');
  }

  async contents(): Promise<Contents> {
    const byRoot = await this.files.countByRoot();
    return {
      files: byRoot.reduce((sum, { files }) => sum + files, 0),
      inPlace: byRoot.flatMap(({ root, files }) => (root === null ? [] : [{ root, files }])),
    };
  }

  storedBytes(): Promise<number> {
    return this.blobs.totalBytes();
  }

  neededAmong(keys: string[]): Promise<Set<string>> {
    return neededAmong(this.database, keys);
  }

  async *neededKeys(): AsyncGenerator<NeededKey[]> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const page: NeededKey[] = await this.blobs.page(after, KEYS_AT_ONCE);
      yield page;
      after = page.at(-1)?.key;
    }
    yield (await this.blobs.spooledKeys()).map((key) => ({ key, sha256: null, size: null }));
  }

  /** The ids of the files whose bytes a key holds. */
  async filesOf(key: string): Promise<string[]> {
    return (await this.files.usingBlob(key)).map(({ id }) => id);
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
