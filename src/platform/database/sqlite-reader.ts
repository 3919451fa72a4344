import type { DataSource, EntityManager } from 'typeorm';
import { Database } from './database.js';
import type { Schema } from './schema.js';
import { connection, managerOf } from './sqlite-connection.js';
import { sqlitePath } from './sqlite-path.js';

/** A running service's database, from another of its processes. It takes no lock, and cannot write. */
export class SqliteReader extends Database {
  readonly engine = 'sqlite';
  readonly manager: EntityManager;

  private constructor(readonly dataSource: DataSource) {
    super();
    this.manager = managerOf(dataSource);
  }

  static async open(dataDir: string, schema: Schema): Promise<SqliteReader> {
    return new SqliteReader(await connection(sqlitePath(dataDir), schema, true).initialize());
  }

  protected transact(): Promise<never> {
    return Promise.reject(new Error('Only the first process writes to SQLite.'));
  }

  protected disconnect(): Promise<void> {
    return this.dataSource.destroy();
  }
}
