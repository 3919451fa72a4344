import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, Problem } from '../errors/problem.js';

/** Well over the time for which a frozen node keeps its locks. */
const PATIENCE_MS = 30_000;
const LONGEST_PAUSE_MS = 500;
const VIOLATIONS_RETRIED = 3;

/** A serialization failure, a deadlock, or too long a wait for a lock. */
export const isConflict = (error: unknown): boolean =>
  ['40001', '40P01', '55P03'].includes(errorCode(error) ?? '');

/** Of a foreign key or a unique index. The next attempt sees the row that won, if it was a race. */
const isViolation = (error: unknown): boolean =>
  ['23503', '23505'].includes(errorCode(error) ?? '');

/** Imported rows bring their own `seq`, so one import can take a writer's numbers time after time. */
const isNumberTaken = (error: unknown): boolean =>
  errorCode(error) === '23505' && /\(seq\)=/.test((error as { detail?: string }).detail ?? '');

/** Runs a transaction again while the server rolls it back because of another. */
export async function retryConflicts<Result>(attempt: () => Promise<Result>): Promise<Result> {
  const deadline = performance.now() + PATIENCE_MS;
  for (let pause = 20, violations = 0; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await attempt();
    } catch (cause) {
      const isRace = isConflict(cause) || isNumberTaken(cause);
      if (!isRace && (!isViolation(cause) || ++violations > VIOLATIONS_RETRIED)) throw cause;
      if (performance.now() > deadline) {
        const detail = 'Other work is changing the same things, so nothing was changed. Try again.';
        throw new Problem('busy', detail, { cause });
      }
    }
    await sleep(pause * Math.random());
  }
}
