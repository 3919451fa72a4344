import { existsSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import type { Settings } from '../platform/config/settings.js';
import { sqlitePath } from '../platform/database/sqlite-path.js';
import { NEEDS_KEY, Snapshot } from './snapshot.js';

/** A database that a service may be using. It is never locked or migrated from here. */
export interface LiveDatabase {
  /** Runs one statement, with `$1` for its first value, and gives the first row. */
  query<Row>(sql: string, ...values: (string | number)[]): Promise<Row | undefined>;
  /** Writes a file for `Snapshot.open`. It may use the folder of that file for others. */
  writeSnapshot(path: string): Promise<void>;
  close(): Promise<void>;
}

export async function openLiveDatabase({
  dataDir,
  databaseUrl,
}: Pick<Settings, 'dataDir' | 'databaseUrl'>): Promise<LiveDatabase> {
  if (databaseUrl) {
    const { LivePostgres } = await import('./live-postgres.js');
    return LivePostgres.connect(databaseUrl);
  }
  if (existsSync(sqlitePath(dataDir))) return new LiveSqlite(sqlitePath(dataDir));
  throw new Error(`${dataDir} holds no database. Give the service's --data-dir or --database-url.`);
}

export async function stillNeeds(database: LiveDatabase, key: string): Promise<boolean> {
  return (await database.query(NEEDS_KEY, key)) !== undefined;
}

/**
 * Only for a process other than the service. The kernel drops all of a process's locks on a file
 * when it closes any descriptor of it.
 */
class LiveSqlite implements LiveDatabase {
  private readonly database: Sqlite.Database;

  constructor(path: string) {
    this.database = new Sqlite(path, { fileMustExist: true, timeout: 20_000 });
  }

  query<Row>(sql: string, ...values: (string | number)[]): Promise<Row | undefined> {
    return promised(() => {
      const numbered = Object.fromEntries(values.map((value, index) => [index + 1, value]));
      // With `all`, a write that fails as it commits is reported.
      return this.database.prepare<[object], Row>(sql).all(numbered)[0];
    });
  }

  writeSnapshot(path: string): Promise<void> {
    return promised(() => Snapshot.write(this.database, path));
  }

  close(): Promise<void> {
    return promised(() => void this.database.close());
  }
}

const promised = <Result>(work: () => Result): Promise<Result> => Promise.resolve().then(work);
