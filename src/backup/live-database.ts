import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Settings } from '../platform/config/settings.js';
import { InstallationRepository } from '../platform/database/installation.repository.js';
import { PostgresDatabase } from '../platform/database/postgres-database.js';
import { isCurrent, type Schema } from '../platform/database/schema.js';
import { SqliteDatabase } from '../platform/database/sqlite-database.js';
import { SqliteFile } from '../platform/database/sqlite-file.js';
import { sqlitePath } from '../platform/database/sqlite-path.js';
import { errorMessage } from '../platform/errors/problem.js';
import { Snapshot } from './snapshot.js';
import { TablesRepository } from './tables.repository.js';

/** A database that a service may be using. It is never locked or migrated from here. */
export type LiveDatabase = SqliteFile | PostgresDatabase;

export async function openLiveDatabase(
  { dataDir, databaseUrl }: Pick<Settings, 'dataDir' | 'databaseUrl'>,
  schema: Schema,
): Promise<LiveDatabase> {
  if (databaseUrl) return connectToPostgres(databaseUrl, schema);
  if (existsSync(sqlitePath(dataDir))) return SqliteFile.open(sqlitePath(dataDir), schema);
  throw new Error(`${dataDir} holds no database. Give the service's --data-dir or --database-url.`);
}

/** Writes a file for `Snapshot.open`. It may use the folder of that file for others. */
export async function writeSnapshot(
  database: LiveDatabase,
  path: string,
  schema: Schema,
): Promise<void> {
  if (database.engine === 'sqlite') return Snapshot.write(database, path, schema);
  // PostgreSQL's snapshot is a SQLite file too, so that every backup is restored in the same way.
  const folder = await mkdtemp(join(dirname(path), 'rows-'));
  try {
    // Opening it makes the empty tables.
    await (await SqliteDatabase.open(folder, schema)).close();
    const copy = await SqliteFile.open(sqlitePath(folder), schema);
    try {
      await copyRows(database, copy, schema);
      await Snapshot.write(copy, path, schema);
    } finally {
      await copy.close();
    }
  } finally {
    await rm(folder, { recursive: true });
  }
}

async function copyRows(from: PostgresDatabase, to: SqliteFile, schema: Schema): Promise<void> {
  await from.readSnapshot(async (moment) => {
    if (!(await isCurrent(moment))) {
      throw new Error(
        'The database is of another version of Stowage. Back it up with that version.',
      );
    }
    const source = new TablesRepository(from).in(moment);
    await to.write((tx) => new TablesRepository(to).in(tx).replaceWith(source, schema));
  });
}

async function connectToPostgres(url: string, schema: Schema): Promise<PostgresDatabase> {
  const { PostgresDatabase } = await import('../platform/database/postgres-database.js');
  let database: PostgresDatabase | undefined;
  try {
    database = await PostgresDatabase.connect(url, schema);
    await new InstallationRepository(database).find();
    return database;
  } catch (cause) {
    await database?.close();
    const what = `No installation can be read at STOWAGE_DATABASE_URL: ${errorMessage(cause)}.`;
    throw new Error(what, { cause });
  }
}
