import Sqlite from 'better-sqlite3';
import type { DataSource, EntityManager } from 'typeorm';
import { Database, Transaction, type Work } from './database.js';
import { GuardedDataSource } from './guarded-data-source.js';
import type { Schema } from './schema.js';

/**
 * A SQLite file as it is: not locked, not migrated, and on one connection. The service must never
 * open its own database this way, because the kernel drops all of a process's locks on a file when
 * it closes any descriptor of it.
 */
export class SqliteFile extends Database {
  readonly engine = 'sqlite';
  readonly manager: EntityManager;

  private constructor(readonly dataSource: DataSource) {
    super();
    this.manager = dataSource.manager;
  }

  static async open(path: string, schema: Schema, { readonly = false } = {}): Promise<SqliteFile> {
    const dataSource = new GuardedDataSource({
      ...schema.options,
      type: 'better-sqlite3',
      driver: Sqlite,
      database: path,
      fileMustExist: true,
      readonly,
      timeout: 20_000,
    });
    return new SqliteFile(await dataSource.initialize());
  }

  /** Copies the file as it is at one moment, while others go on writing. */
  async copyTo(path: string): Promise<void> {
    await this.manager.query('VACUUM INTO ?', [path]);
  }

  async hasColumn(table: string, column: string): Promise<boolean> {
    const sql = 'SELECT 1 FROM pragma_table_info(?) WHERE name = ?';
    return (await this.manager.query<unknown[]>(sql, [table, column])).length > 0;
  }

  /** The first fault in the file's structure, or `null`. */
  async findDamage(): Promise<string | null> {
    const rows = await this.manager.query<{ integrity_check: string }[]>(
      'PRAGMA integrity_check(1)',
    );
    const verdict = rows[0]?.integrity_check ?? 'no answer';
    return verdict === 'ok' ? null : verdict;
  }

  protected transact<Result>(work: Work<Result>): Promise<Result> {
    return sqliteTransaction(this.manager, work);
  }

  protected disconnect(): Promise<void> {
    return this.dataSource.destroy();
  }
}

/** TypeORM's own would take the write lock only at the first write, and could fail there. */
export async function sqliteTransaction<Result>(
  manager: EntityManager,
  work: Work<Result>,
): Promise<Result> {
  await manager.query('BEGIN IMMEDIATE');
  try {
    const result = await work(new Transaction(manager));
    await manager.query('COMMIT');
    return result;
  } catch (error) {
    // After some errors SQLite has rolled back already, and refuses to again.
    await manager.query('ROLLBACK').catch(() => undefined);
    throw error;
  }
}
