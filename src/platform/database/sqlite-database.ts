import { closeSync, openSync } from 'node:fs';
import type { DataSource, EntityManager } from 'typeorm';
import { isProblem, Problem } from '../errors/problem.js';
import { Database, type Work } from './database.js';
import { lockDirectory } from './directory-lock.js';
import { migrate, type Schema } from './schema.js';
import { reserveSideFiles, restoreSideFiles } from './side-files.js';
import { SparePages } from './spare-pages.js';
import { connection, DISK_FULL, managerOf } from './sqlite-connection.js';
import { sqliteTransaction } from './sqlite-file.js';
import { sqlitePath } from './sqlite-path.js';

/** TypeORM has one connection for each data source, so reading gets a data source of its own. */
export class SqliteDatabase extends Database {
  readonly engine = 'sqlite';
  readonly manager: EntityManager;
  private readonly writing: EntityManager;

  private constructor(
    readonly dataSource: DataSource,
    private readonly reader: DataSource,
    private readonly sparePages: SparePages,
    private readonly unlock: () => void,
  ) {
    super();
    this.manager = managerOf(reader);
    this.writing = managerOf(dataSource);
  }

  static async open(dataDir: string, schema: Schema): Promise<SqliteDatabase> {
    const unlock = lockDirectory(dataDir);
    const path = sqlitePath(dataDir);
    const writer = connection(path, schema, false);
    try {
      // It holds the signing key. SQLite gives its side files the same mode.
      closeSync(openSync(path, 'a', 0o600));
      restoreSideFiles(dataDir);
      await writer.initialize();
      await migrate(writer);
      // Otherwise each bulk insert journals its pages to a file. A migration's sorts need the disk.
      await writer.query('PRAGMA temp_store = MEMORY');
      reserveSideFiles(dataDir);
      const sparePages = new SparePages(managerOf(writer), dataDir);
      await sparePages.open();
      const reader = await connection(path, schema, true).initialize();
      return new SqliteDatabase(writer, reader, sparePages, unlock);
    } catch (error) {
      if (writer.isInitialized) await writer.destroy();
      unlock();
      throw error;
    }
  }

  override requireRoom(): void {
    if (this.sparePages.areRunningOut) throw new Problem('storage_full', DISK_FULL);
  }

  protected async transact<Result>(work: Work<Result>): Promise<Result> {
    try {
      return await this.attempt(work);
    } catch (error) {
      if (!isProblem(error, 'storage_full')) throw error;
      // After a checkpoint the log starts again from its beginning, and needs no new space.
      await this.writing.query('PRAGMA wal_checkpoint(RESTART)').catch(() => undefined);
      return this.attempt(work);
    }
  }

  private async attempt<Result>(work: Work<Result>): Promise<Result> {
    const result = await sqliteTransaction(this.writing, async (tx) => {
      const value = await work(tx);
      if (!(await this.sparePages.allowCommit())) throw new Problem('storage_full', DISK_FULL);
      return value;
    });
    await this.sparePages.refill();
    return result;
  }

  protected async disconnect(): Promise<void> {
    await this.reader.destroy();
    await this.dataSource.destroy();
    this.unlock();
  }
}
