import type { DataSource, EntityManager } from 'typeorm';
import { Changes } from './changes.js';

/** An open transaction. Give it to a repository's `in`. */
export class Transaction {
  readonly lastSteps: (() => Promise<void>)[] = [];
  readonly commitListeners: (() => void)[] = [];
  /** What caches must drop, as `Changes` names it. Repositories add to it. */
  readonly changed = new Set<string>();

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
  readonly changes: Changes = new Changes();

  private lastWrite: Promise<unknown> = Promise.resolve();

  /**
   * Runs a transaction. These run one at a time across all nodes, so what `work` reads stays true
   * until it commits. `work` must await only the database, and may be run a second time. It
   * settles once no cache on this machine holds what it changed.
   */
  write<Result>(work: Work<Result>): Promise<Result> {
    let announced: Promise<void> | undefined;
    const result = this.lastWrite.then(async () => {
      let latest: Transaction | undefined;
      try {
        const value = await this.transact(async (tx) => {
          const value = await work((latest = tx));
          for (const step of tx.lastSteps) await step();
          return value;
        });
        for (const listener of latest?.commitListeners ?? []) listener();
        return value;
      } finally {
        // After a failure too, which may be only the loss of the commit's reply.
        if (latest?.changed.size) announced = this.changes.announce([...latest.changed]);
      }
    });
    this.lastWrite = result.catch(() => undefined);
    return result.finally(() => announced);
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
