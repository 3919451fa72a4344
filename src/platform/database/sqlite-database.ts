import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { DataSource } from 'typeorm';
import { errorCode, errorMessage, isProblem, Problem } from '../errors/problem.js';
import { Database, migrate, type Work } from './database.js';
import { lockDirectory } from './directory-lock.js';
import { schema } from './schema.js';
import { Session } from './session.js';
import { SpaceReserve } from './space-reserve.js';
import { sqlitePath } from './sqlite-path.js';

/** SQLite's default. */
const CHECKPOINT_PAGES = 1000;
const DISK_FULL = 'The disk that holds the database is full. Free some space and try again.';

/** TypeORM has one connection for each data source, so reading gets a data source of its own. */
export class SqliteDatabase extends Database {
  readonly engine = 'sqlite';
  readonly read: Session;
  private readonly writing: Session;
  private checkpointsArePaused = false;

  private constructor(
    readonly dataSource: DataSource,
    private readonly reader: DataSource,
    private readonly reserve: SpaceReserve,
    private readonly unlock: () => void,
  ) {
    super();
    this.read = sessionOn(reader);
    this.writing = sessionOn(dataSource);
  }

  static async open(dataDir: string): Promise<SqliteDatabase> {
    const unlock = lockDirectory(dataDir);
    const path = sqlitePath(dataDir);
    const writer = connection(path, false);
    try {
      const reserve = new SpaceReserve(join(dataDir, 'reserve'));
      // Opening makes SQLite's side files.
      if (reserve.isDrawnOn) reserve.release();
      // It holds the signing key. SQLite gives its side files the same mode.
      closeSync(openSync(path, 'a', 0o600));
      await writer.initialize();
      await migrate(writer);
      const reader = await connection(path, true).initialize();
      return new SqliteDatabase(writer, reader, reserve, unlock);
    } catch (error) {
      if (writer.isInitialized) await writer.destroy();
      unlock();
      throw error;
    }
  }

  override requireRoom(): void {
    if (this.reserve.isDrawnOn) throw new Problem('storage_full', DISK_FULL);
  }

  protected async transact<Result>(work: Work<Result>): Promise<Result> {
    try {
      const result = await this.attempt(work);
      this.reserve.refill();
      if (this.checkpointsArePaused && !this.reserve.isDrawnOn) await this.pauseCheckpoints(false);
      return result;
    } catch (error) {
      if (!isProblem(error, 'storage_full')) throw error;
      // After a checkpoint the log starts again from its beginning, and needs no new space. One that
      // cannot finish takes every free byte, so it must not get those of the reserve.
      await this.writing.query('PRAGMA wal_checkpoint(RESTART)').catch(() => undefined);
      this.reserve.release();
      await this.pauseCheckpoints(true);
      return this.attempt(work);
    }
  }

  private async pauseCheckpoints(isPaused: boolean): Promise<void> {
    await this.writing.query(`PRAGMA wal_autocheckpoint = ${isPaused ? 0 : CHECKPOINT_PAGES}`);
    this.checkpointsArePaused = isPaused;
  }

  private async attempt<Result>(work: Work<Result>): Promise<Result> {
    await this.writing.run('BEGIN IMMEDIATE');
    try {
      const result = await work(this.writing);
      await this.writing.run('COMMIT');
      return result;
    } catch (error) {
      // After some errors SQLite has rolled back already, and refuses to again.
      await this.writing.run('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }

  protected async disconnect(): Promise<void> {
    await this.reader.destroy();
    await this.dataSource.destroy();
    this.unlock();
  }
}

function connection(path: string, readonly: boolean): DataSource {
  return new DataSource({
    ...schema,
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
  });
}

function sessionOn(dataSource: DataSource): Session {
  const runner = dataSource.createQueryRunner();
  return new Session(dataSource, async (sql, values) => {
    const hasList = values.some((value) => Array.isArray(value));
    try {
      return await runner.query(
        hasList ? sql.replaceAll('IN ?', 'IN (SELECT value FROM json_each(?))') : sql,
        hasList ? values.map((v) => (Array.isArray(v) ? JSON.stringify(v) : v)) : values,
        true,
      );
    } catch (error) {
      throw explain(error);
    }
  });
}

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
