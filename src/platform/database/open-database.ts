import { StartupError, type Settings } from '../config/settings.js';
import { errorMessage, isProblem } from '../errors/problem.js';
import type { Database } from './database.js';
import { isCurrent, type Schema } from './schema.js';

const READING_POOL_SIZE = 4;

/** Connects and migrates. Only the driver in use is loaded. */
export async function openDatabase(
  { databaseUrl, dataDir }: Pick<Settings, 'databaseUrl' | 'dataDir'>,
  schema: Schema,
): Promise<Database> {
  try {
    if (databaseUrl) {
      const { PostgresDatabase } = await import('./postgres-database.js');
      return await PostgresDatabase.open(databaseUrl, schema);
    }
    const { SqliteDatabase } = await import('./sqlite-database.js');
    return await SqliteDatabase.open(dataDir, schema);
  } catch (error) {
    if (error instanceof StartupError) throw error;
    const where = databaseUrl ? 'at STOWAGE_DATABASE_URL' : `in STOWAGE_DATA_DIR (${dataDir})`;
    // A problem's own words are for a request, and say only to try again.
    const reason = errorMessage(
      isProblem(error, 'database_unavailable') ? (error.cause ?? error) : error,
    );
    throw new StartupError(`The database ${where} cannot be opened: ${reason}`, {
      cause: error,
    });
  }
}

/** For a further process of a service that has opened the database already. */
export async function openDatabaseToRead(
  { databaseUrl, dataDir }: Pick<Settings, 'databaseUrl' | 'dataDir'>,
  schema: Schema,
): Promise<Database> {
  const database = databaseUrl
    ? await (
        await import('./postgres-database.js')
      ).PostgresDatabase.connect(databaseUrl, schema, READING_POOL_SIZE)
    : await (await import('./sqlite-reader.js')).SqliteReader.open(dataDir, schema);
  if (await isCurrent(database)) return database;
  throw new StartupError(
    'Another version has been installed since the start. Restart the service.',
  );
}
