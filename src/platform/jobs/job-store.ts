import { Repository } from '../database/repository.js';
import type { JobKind, NewJob } from './job.js';

/** A job that was handed to this worker. */
export interface TakenJob {
  kind: JobKind;
  id: string;
  key: string;
  group: string;
  data: unknown;
  attempt: number;
}

/** Where jobs are kept: pg-boss on PostgreSQL, a table on SQLite. Both pass one test suite. */
export abstract class JobStore extends Repository {
  /** Call it before any other method. */
  abstract open(kinds: JobKind[]): Promise<void>;

  abstract close(): Promise<void>;

  /** In a transaction, before adding or completing the jobs with these keys. */
  lockKeys({ name }: JobKind, keys: string[]): Promise<void> {
    return this.lock(`job ${name}`, keys);
  }

  /** Those of `keys` whose job waits or runs. */
  abstract unfinishedKeys(kind: JobKind, keys: string[]): Promise<string[]>;

  /** In a transaction. The key must be free. */
  abstract add(kind: JobKind, job: Required<NewJob>): Promise<void>;

  /** The next job that is due, outside `fullGroups`. This worker holds `running` already. */
  abstract take(kind: JobKind, fullGroups: string[], running: TakenJob[]): Promise<TakenJob | null>;

  abstract isHeld(job: TakenJob): Promise<boolean>;

  /** Like `isHeld`, in a transaction. The answer stays true until that ends. */
  keepHeld(job: TakenJob): Promise<boolean> {
    return this.isHeld(job);
  }

  /** In a transaction, after `keepHeld`. */
  abstract complete(job: TakenJob): Promise<void>;

  /** In a transaction, after `keepHeld`. The job is handed out again after a pause. */
  abstract fail(job: TakenJob): Promise<void>;

  /** In a transaction. Workers that run these jobs no longer hold them. */
  abstract cancel(kind: JobKind, group: string): Promise<void>;

  /** Shows that this worker is alive, and frees the jobs of workers that have not. */
  abstract renewLeases(running: TakenJob[]): Promise<void>;
}
