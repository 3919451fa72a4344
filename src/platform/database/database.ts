import type { DataSource } from 'typeorm';
import { StartupError } from '../config/settings.js';
import type { Session } from './session.js';

export type Work<Result> = (tx: Session) => Promise<Result>;

export abstract class Database {
  abstract readonly engine: 'sqlite' | 'postgres';
  /** For the schema only. On SQLite, a query on it would join whatever write is open. */
  abstract readonly dataSource: DataSource;
  /** Sees only what has been committed. */
  abstract readonly read: Session;

  private lastWrite: Promise<unknown> = Promise.resolve();

  /**
   * The one way to write. Transactions run one at a time across all nodes, so what `work` reads
   * stays true until it commits. `work` must await only SQL, and may be run a second time.
   */
  write<Result>(work: Work<Result>): Promise<Result> {
    const result = this.lastWrite.then(() => this.transact(work));
    this.lastWrite = result.catch(() => undefined);
    return result;
  }

  /** For steps of starting that nodes must take in turn. SQLite has only one node. */
  whileNoOtherNodeStarts<Result>(work: () => Promise<Result>): Promise<Result> {
    return work();
  }

  /** Call it before adding data. It keeps the last of a full disk for deletions, which make room. */
  requireRoom(): void {}

  async close(): Promise<void> {
    await this.lastWrite;
    await this.disconnect();
  }

  protected abstract transact<Result>(work: Work<Result>): Promise<Result>;

  protected abstract disconnect(): Promise<void>;
}

/** Brings the schema up to date, and refuses one that a later version has changed. */
export async function migrate(dataSource: DataSource): Promise<void> {
  await dataSource.runMigrations({ transaction: 'all' });
  const known = dataSource.migrations.map((migration) => migration.constructor.name);
  const applied = await dataSource.query<{ name: string }[]>('SELECT name FROM migrations');
  const unknown = applied.find(({ name }) => !known.includes(name));
  if (unknown) {
    throw new StartupError(
      `The database was upgraded by a later version of Stowage (${unknown.name}). Run that version.`,
    );
  }
}
