import type { DataSource, EntityManager } from 'typeorm';

/** An open transaction. Give it to a repository's `in`. */
export class Transaction {
  readonly lastSteps: (() => Promise<void>)[] = [];
  readonly commitListeners: (() => void)[] = [];

  constructor(readonly manager: EntityManager) {}

  /** Adds a step that runs in the transaction, once its work is done. */
  beforeCommit(step: () => Promise<void>): void {
    this.lastSteps.push(step);
  }

  /** The listener is dropped if the transaction rolls back. */
  afterCommit(listener: () => void): void {
    this.commitListeners.push(listener);
  }
}

export type Work<Result> = (tx: Transaction) => Promise<Result>;

export abstract class Database {
  abstract readonly engine: 'sqlite' | 'postgres';
  /** For the schema only. On SQLite, a query on it would join whatever write is open. */
  abstract readonly dataSource: DataSource;
  /** Sees only what has been committed. */
  abstract readonly manager: EntityManager;

  private lastWrite: Promise<unknown> = Promise.resolve();

  /**
   * Runs a transaction. These run one at a time across all nodes, so what `work` reads stays true
   * until it commits. `work` must await only the database, and may be run a second time.
   */
  write<Result>(work: Work<Result>): Promise<Result> {
    const result = this.lastWrite.then(async () => {
      const [tx, value] = await this.transact(async (tx) => {
        const value = await work(tx);
        for (const step of tx.lastSteps) await step();
        return [tx, value] as const;
      });
      for (const listener of tx.commitListeners) listener();
      return value;
    });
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
