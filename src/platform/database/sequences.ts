import { setTimeout as sleep } from 'node:timers/promises';
import type { EntityManager } from 'typeorm';

// On PostgreSQL a table's `seq` comes from the sequence `<table>_numbers`, so writers do not wait
// for each other. The numbers have gaps, and a lower one may be committed after a higher one.

/** A sequence that is behind by no more than this catches up by drawing numbers. */
const MOST_DRAWN = 10_000;
const JUMP_LOCK = 0x53746f25;
const POLL_MS = 20;

/**
 * Unused numbers above `floor`, ascending. Rows that were upgraded, migrated or imported bring
 * their own, so a sequence that is behind its table is first moved past it.
 */
export async function drawNumbers(
  manager: EntityManager,
  table: string,
  count: number,
  floor: number,
): Promise<number[]> {
  const sequence = `${table}_numbers`;
  for (;;) {
    // The statement sees only rows from before it began, whose drawn numbers are all lower.
    const [{ drawn, last }] = await manager.query<[{ drawn: string[]; last: number }]>(
      `SELECT ARRAY(SELECT nextval('${sequence}') FROM generate_series(1, $1::integer)) AS drawn,
              GREATEST((SELECT MAX(seq) FROM ${table}), $2::bigint) AS last`,
      [count, floor],
    );
    const numbers = drawn.map(Number);
    const [first = Infinity] = numbers;
    if (first > last) return numbers;
    if (last - first > MOST_DRAWN) {
      // `setval` could undo another writer's jump, or take back numbers just above a near target.
      await manager.query(`SELECT pg_advisory_xact_lock(${JUMP_LOCK})`);
      await manager.query(
        `SELECT setval('${sequence}', $1) FROM ${sequence} WHERE last_value < $1::bigint - ${MOST_DRAWN}`,
        [last],
      );
    } else {
      await manager.query(
        `SELECT COUNT(nextval('${sequence}')) FROM generate_series(1, $1::integer)`,
        [last - first - count + 1],
      );
    }
  }
}

/** Waits for the transactions that have drawn numbers by now. Each holds a lock on the sequence. */
export async function untilNumbersSettle(manager: EntityManager, table: string): Promise<void> {
  const holders = async (): Promise<string[]> => {
    const rows = await manager.query<{ id: string }[]>(
      `SELECT virtualtransaction AS id FROM pg_locks
       WHERE relation = '${table}_numbers'::regclass AND mode = 'RowExclusiveLock'
         AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
         AND pid <> pg_backend_pid()`,
    );
    return rows.map(({ id }) => id);
  };
  for (let open = await holders(); open.length > 0;) {
    await sleep(POLL_MS);
    const now = await holders();
    open = open.filter((id) => now.includes(id));
  }
}
