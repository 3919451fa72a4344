import pg from 'pg';
import { errorCode, Problem } from '../errors/problem.js';
import type { Execute } from './session.js';

const CONNECT_TIMEOUT_MS = 5000;
const SUSPICION_MS = 2000;

/** How every connection to the server is made. */
export function clientConfig(url: string): pg.ClientConfig {
  return {
    connectionString: url,
    application_name: 'stowage',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    // A frozen node must not hold the write lock for good.
    idle_in_transaction_session_timeout: 15_000,
  };
}

/**
 * Connections that never wait on a dead server. A time limit on queries would also cut honest slow
 * ones, so a slow query makes the pool ask, on a fresh connection, whether the server still answers.
 */
export class PostgresPool {
  private readonly pool: pg.Pool;
  private readonly busySince = new Map<pg.PoolClient, number>();
  private readonly watch = setInterval(() => void this.probeIfSuspect(), 500).unref();
  private probing = false;
  private silence: unknown;

  constructor(
    private readonly url: string,
    size: number,
  ) {
    // Sizes, times and their sums fit a double, and SQLite gives them as numbers too.
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    types.setTypeParser(pg.types.builtins.NUMERIC, Number);
    this.pool = new pg.Pool({ ...clientConfig(url), types, max: size });
    // A lost connection fails its query and leaves the pool. Unheard, it would end the process.
    this.pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  /** Lends one connection. Statements use `$1` placeholders. */
  async use<Result>(work: (execute: Execute) => Promise<Result>): Promise<Result> {
    // Writes take turns, so each would otherwise add its own time-out to the wait of the next.
    if (this.silence) throw explain(this.silence);
    const client = await this.pool.connect().catch((error: unknown) => {
      void this.probe();
      throw unavailable(error);
    });
    let broken = false;
    this.busySince.set(client, performance.now());
    try {
      return await work(async (sql, values) => {
        try {
          // Several statements in one text give several results.
          const result = [await client.query(sql, values)].flat().at(-1);
          return { records: result?.rows ?? [], affected: result?.rowCount ?? 0 };
        } catch (error) {
          broken ||= !blamesStatement(error);
          throw explain(error);
        }
      });
    } finally {
      this.busySince.delete(client);
      client.release(broken);
    }
  }

  async close(): Promise<void> {
    await this.pool.end();
    clearInterval(this.watch);
  }

  private async probeIfSuspect(): Promise<void> {
    const oldest = Math.min(...this.busySince.values());
    if (this.silence || performance.now() - oldest > SUSPICION_MS) await this.probe();
  }

  private async probe(): Promise<void> {
    if (this.probing) return;
    this.probing = true;
    const client = new pg.Client({ ...clientConfig(this.url), query_timeout: CONNECT_TIMEOUT_MS });
    try {
      await client.on('error', ignore).connect();
      await client.query('SELECT 1');
      this.silence = undefined;
      for (const busy of this.busySince.keys()) this.busySince.set(busy, performance.now());
    } catch (error) {
      // A refusal, such as "too many clients", is an answer, and fails fast by itself.
      const answered = error instanceof pg.DatabaseError || errorCode(error) === 'ECONNREFUSED';
      this.silence = answered ? undefined : error;
      if (!answered) for (const busy of this.busySince.keys()) busy.connection.stream.destroy();
    } finally {
      this.probing = false;
      client.end().catch(ignore);
    }
  }
}

function ignore(): void {
  // Whoever uses the connection next is told.
}

/** These SQLSTATE classes blame the statement. Anything else is the server or the way to it. */
function blamesStatement(error: unknown): boolean {
  return /^(0A|2[123]|3F|42|54|P0)[0-9A-Z]{3}$/.test(errorCode(error) ?? '');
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
