import { StartupError, type Settings } from '../config/settings.js';
import { errorMessage, isProblem } from '../errors/problem.js';
import type { Database } from './database.js';
import type { Schema } from './schema.js';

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
