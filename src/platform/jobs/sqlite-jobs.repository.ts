import { timings } from '../config/timings.js';
import { randomId } from '../database/keys.js';
import { findPrepared, selectPrepared } from '../database/prepared.js';
import { JobStore, type TakenJob } from './job-store.js';
import { JobRow } from './job.entity.js';
import type { JobKind, NewJob } from './job.js';

/**
 * SQLite has one worker, which knows what it is running. So taking a job writes nothing, works on a
 * full disk, and leaves nothing to undo after a crash.
 */
export class SqliteJobsRepository extends JobStore {
  async open(): Promise<void> {}

  async close(): Promise<void> {}

  async renewLeases(): Promise<void> {}

  async unfinishedKeys({ name }: JobKind, keys: string[]): Promise<string[]> {
    const rows = await selectPrepared(this.manager, JobRow, 'WHERE kind = ? AND key IN ?', [
      name,
      keys,
    ]);
    return rows.map(({ key }) => key);
  }

  async add({ name }: JobKind, { data, delayMs, ...job }: Required<NewJob>): Promise<void> {
    await this.table(JobRow).insert({
      ...job,
      id: randomId(),
      seq: (await this.lastSeqOf(JobRow)) + 1,
      kind: name,
      data: JSON.stringify(data),
      failures: 0,
      // Not the present time, or a clock that is put back would hold up every job.
      runAt: delayMs > 0 ? Date.now() + delayMs : 0,
    });
  }

  async take(kind: JobKind, fullGroups: string[], running: TakenJob[]): Promise<TakenJob | null> {
    const [row] = await selectPrepared(
      this.manager,
      JobRow,
      `WHERE kind = ? AND run_at <= ? AND NOT "group" IN ? AND NOT id IN ?
       ORDER BY priority DESC, seq LIMIT 1`,
      [kind.name, Date.now(), fullGroups, running.map(({ id }) => id)],
    );
    if (!row) return null;
    const { id, key, group, data, failures } = row;
    return { kind, id, key, group, data: JSON.parse(data), attempt: failures + 1 };
  }

  async isHeld({ id }: TakenJob): Promise<boolean> {
    return (await findPrepared(this.manager, JobRow, 'id', id)).length > 0;
  }

  async complete({ id }: TakenJob): Promise<void> {
    await this.table(JobRow).delete({ id });
  }

  async fail({ id, attempt }: TakenJob): Promise<void> {
    const runAt = Date.now() + timings.jobRetry;
    await this.table(JobRow).update({ id }, { failures: attempt, runAt });
  }

  async cancel({ name }: JobKind, group: string): Promise<void> {
    await this.table(JobRow).delete({ kind: name, group });
  }
}
