import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { Database, type Transaction } from '../database/database.js';
import { JobStore } from './job-store.js';
import type { JobKind, NewJob } from './job.js';

/** Adds and cancels jobs, always in the transaction that gives the reason to. */
@Injectable()
export class JobQueue {
  /** `added` tells this node's workers of a job. Those of other nodes find it by polling. */
  readonly events = new EventEmitter<{ added: [kind: JobKind] }>();

  constructor(
    private readonly database: Database,
    private readonly store: JobStore,
  ) {}

  async add<Data>(tx: Transaction, kind: JobKind<Data>, jobs: NewJob<Data>[]): Promise<void> {
    const store = this.store.in(tx);
    await store.lockKeys(
      kind,
      jobs.map(({ key }) => key),
    );
    for (const job of await missingFrom(store, kind, jobs)) {
      const { key, data, group = key, priority = 0, delayMs = 0 } = job;
      await store.add(kind, { key, data, group, priority, delayMs });
      if (delayMs === 0) tx.afterCommit(() => this.events.emit('added', kind));
    }
  }

  /** Like `add`, in a transaction of its own. It writes nothing if all the jobs are there. */
  async addMissing(kind: JobKind, jobs: NewJob[]): Promise<void> {
    const missing = await missingFrom(this.store, kind, jobs);
    if (missing.length > 0) await this.database.write((tx) => this.add(tx, kind, missing));
  }

  /** A job of the group that is running can commit nothing more. */
  cancel(tx: Transaction, kind: JobKind, group: string): Promise<void> {
    return this.store.in(tx).cancel(kind, group);
  }
}

async function missingFrom(store: JobStore, kind: JobKind, jobs: NewJob[]): Promise<NewJob[]> {
  if (jobs.length === 0) return [];
  const byKey = new Map(jobs.map((job) => [job.key, job]));
  for (const key of await store.unfinishedKeys(kind, [...byKey.keys()])) byKey.delete(key);
  return [...byKey.values()];
}
