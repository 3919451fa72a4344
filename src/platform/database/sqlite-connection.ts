import Sqlite from 'better-sqlite3';
import type { DataSource, DataSourceOptions, EntityManager } from 'typeorm';
import { errorCode, errorMessage, Problem } from '../errors/problem.js';
import { GuardedDataSource } from './guarded-data-source.js';
import type { Schema } from './schema.js';

export const DISK_FULL = 'The disk that holds the database is full. Free some space and try again.';

export function connection(path: string, schema: Schema, readonly: boolean): DataSource {
  const options: DataSourceOptions = {
    ...schema.options,
    type: 'better-sqlite3',
    driver: Sqlite,
    database: path,
    readonly,
    statementCacheSize: 300,
    prepareDatabase: (database: Sqlite.Database) => {
      database.pragma('cache_size = -32768');
      if (readonly) return;
      database.pragma('journal_mode = WAL');
      database.pragma('synchronous = FULL');
    },
  };
  return new GuardedDataSource(options, (send, values) =>
    send(values).catch((error: unknown) => {
      throw explain(error);
    }),
  );
}

/** Bound to the one runner. The data source's own manager sets the runner up for each query. */
export const managerOf = (dataSource: DataSource): EntityManager =>
  dataSource.createQueryRunner().manager;

function explain(error: unknown): unknown {
  const code = errorCode(error) ?? '';
  if (['SQLITE_FULL', 'SQLITE_IOERR_WRITE', 'SQLITE_IOERR_SHMSIZE'].includes(code)) {
    return new Problem('storage_full', DISK_FULL, { cause: error });
  }
  if (/^SQLITE_(IOERR|BUSY|CORRUPT|CANTOPEN|READONLY|NOTADB)/.test(code)) {
    const detail = `The database cannot be used: ${errorMessage(error)}.`;
    return new Problem('database_unavailable', detail, { cause: error });
  }
  return error;
}
