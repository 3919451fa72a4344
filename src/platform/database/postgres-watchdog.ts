import pg from 'pg';
import { errorCode, Problem } from '../errors/problem.js';
import type { QueryGuard } from './guarded-data-source.js';
import { isConflict } from './postgres-conflicts.js';
import { ignore, type PostgresConnector } from './postgres-connector.js';

/** A query that takes longer than this raises the question whether the server still answers. */
const SLOW_QUERY_MS = 2000;

/**
 * Keeps queries from waiting on a dead server. A time limit would also cut honest slow queries, so
 * a slow one makes the watchdog ask, on a fresh connection, whether the server still answers.
 */
export class PostgresWatchdog {
  private readonly busySince = new Map<pg.Client, number>();
  private readonly timer = setInterval(() => void this.probeIfSuspect(), 500).unref();
  private isProbing = false;
  /** Why the last probe got no answer. */
  private outage: unknown;

  constructor(private readonly connector: PostgresConnector) {}

  readonly guard: QueryGuard = async (send, values, runner) => {
    // Writes wait for a connection, so each would otherwise add its own time-out to the wait of the next.
    if (this.outage) throw explain(this.outage);
    const client = (await runner.connect().catch((error: unknown) => {
      void this.probe();
      throw unavailable(error);
    })) as pg.Client;
    this.busySince.set(client, performance.now());
    try {
      return await send(values.map(storable));
    } catch (error) {
      // Once ended, it leaves the pool.
      if (!blamesStatement(error)) client.end().catch(ignore);
      throw explain(error);
    } finally {
      this.busySince.delete(client);
    }
  };

  stop(): void {
    clearInterval(this.timer);
  }

  private async probeIfSuspect(): Promise<void> {
    const oldest = Math.min(...this.busySince.values());
    if (this.outage || performance.now() - oldest > SLOW_QUERY_MS) await this.probe();
  }

  private async probe(): Promise<void> {
    if (this.isProbing) return;
    this.isProbing = true;
    try {
      await this.connector.probe();
      this.outage = undefined;
      for (const busy of this.busySince.keys()) this.busySince.set(busy, performance.now());
    } catch (error) {
      // A refusal, such as "too many clients", is an answer, and fails fast by itself.
      const answered = error instanceof pg.DatabaseError || errorCode(error) === 'ECONNREFUSED';
      this.outage = answered ? undefined : error;
      if (!answered) for (const busy of this.busySince.keys()) busy.connection.stream.destroy();
    } finally {
      this.isProbing = false;
    }
  }
}

/** PostgreSQL refuses a zero byte in text, even in a value that is only compared. */
function storable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(storable);
  return typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value;
}

/** These SQLSTATE classes blame the statement. Anything else is the server or the way to it. */
function blamesStatement(error: unknown): boolean {
  return isConflict(error) || /^(0A|2[123]|3F|42|54|P0)[0-9A-Z]{3}$/.test(errorCode(error) ?? '');
}

function explain(error: unknown): unknown {
  if (blamesStatement(error)) return error;
  if (errorCode(error) !== '53100') return unavailable(error);
  const detail = "PostgreSQL's disk is full. Free some space and try again.";
  return new Problem('storage_full', detail, { cause: error });
}

function unavailable(cause: unknown): Problem {
  const detail = 'PostgreSQL cannot be reached. Try again shortly.';
  return new Problem('database_unavailable', detail, { cause });
}
