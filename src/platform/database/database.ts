import pLimit from 'p-limit';
import type { DataSource, EntityManager } from 'typeorm';
import { Changes } from './changes.js';

export interface Locks {
  /** Waits for the names, and holds them until the transaction ends. Gives whether any was new. */
  take(names: string[]): Promise<boolean>;
}

/** An open transaction. Give it to a repository's `in`. */
export class Transaction {
  readonly lastSteps: (() => Promise<void> | void)[] = [];
  readonly commitListeners: (() => void)[] = [];
  /** What caches must drop, as `Changes` names it. Repositories add to it. */
  readonly changed = new Set<string>();

  /** It has no `locks` where it only reads, or is the only writer. */
  constructor(
    readonly manager: EntityManager,
    readonly locks?: Locks,
  ) {}

  /** Adds a step that runs in the transaction, once its work is done. */
  beforeCommit(step: () => Promise<void> | void): void {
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

  private readonly writes = new Set<Promise<unknown>>();
  private readonly oneAtATime = pLimit(1);

  /**
   * Runs a transaction. On PostgreSQL others run beside it, and what `work` reads stays true only
   * because repositories lock it. `work` must await only the database, and may be run again, so it
   * must change nothing outside itself. It settles once no cache on this machine holds what it changed.
   * On PostgreSQL an urgent one does not queue behind this node's other writes. Keep those few.
   */
  async write<Result>(work: Work<Result>, { isUrgent = false } = {}): Promise<Result> {
    let latest: Transaction | undefined;
    const writing = this.schedule(async (tx) => {
      const value = await work((latest = tx));
      for (const step of tx.lastSteps) await step();
      return value;
    }, isUrgent);
    this.writes.add(writing);
    try {
      const value = await writing;
      for (const listener of latest?.commitListeners ?? []) listener();
      return value;
    } finally {
      this.writes.delete(writing);
      // After a failure too, which may be only the loss of the commit's reply.
      if (latest?.changed.size) await this.changes.announce([...latest.changed]);
    }
  }

  /** For steps of starting that nodes must take in turn. SQLite has only one node. */
  whileNoOtherNodeStarts<Result>(work: () => Promise<Result>): Promise<Result> {
    return work();
  }

  /** Call it before adding data. It keeps the last of a full disk for deletions, which make room. */
  requireRoom(): void {}

  async close(): Promise<void> {
    await Promise.allSettled(this.writes);
    await this.disconnect();
  }

  /** Gives a write its turn. */
  protected schedule<Result>(work: Work<Result>, isUrgent: boolean): Promise<Result>;
  protected schedule<Result>(work: Work<Result>): Promise<Result> {
    return this.oneAtATime(() => this.transact(work));
  }

  protected abstract transact<Result>(work: Work<Result>): Promise<Result>;

  protected abstract disconnect(): Promise<void>;
}
