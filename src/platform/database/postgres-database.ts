import pLimit from 'p-limit';
import pg from 'pg';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { StartupError } from '../config/settings.js';
import { Database, Transaction, type Work } from './database.js';
import { GuardedDataSource } from './guarded-data-source.js';
import { LeaseLength } from './lease-length.js';
import { notifyOthers, PostgresChanges } from './postgres-changes.js';
import { retryConflicts } from './postgres-conflicts.js';
import { CONNECT_TIMEOUT_MS, ignore, PostgresConnector } from './postgres-connector.js';
import { PostgresLocks } from './postgres-locks.js';
import { PostgresWatchdog } from './postgres-watchdog.js';
import { migrate, type Schema } from './schema.js';

const POOL_SIZE = 12;
/** The other connections are left to reads, some of which a write may be waiting for. */
const WRITES_AT_ONCE = POOL_SIZE / 2;

/** An advisory lock. Any number will do that others on the same database do not use. */
const START_LOCK = 0x53746f01;

// Nothing here outlasts a transaction, so a pooler may give each one another connection.

/** A frozen node must not hold its locks for good. */
const idleLimit = (ms: number): string => `SET LOCAL idle_in_transaction_session_timeout = ${ms}`;
/** A snapshot holds up no writer. */
const SNAPSHOT_IDLE_MS = 15_000;

/** Each statement must see what a lock's last holder wrote, whatever the server's default level. */
const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED';
/** A write that waits longer starts again, so that its connection and its own locks are free meanwhile. */
const LOCK_LIMIT = `SET LOCAL lock_timeout = '1s'`;
/** It stays idle while other connections migrate, however long that takes. */
const BEGIN_START = `${BEGIN}; ${idleLimit(0)};
  SELECT pg_advisory_xact_lock(${START_LOCK})`;

export class PostgresDatabase extends Database {
  readonly engine = 'postgres';
  readonly manager: EntityManager;
  override readonly changes: PostgresChanges;
  readonly lease: LeaseLength = new LeaseLength();
  private readonly severalAtOnce = pLimit(WRITES_AT_ONCE);

  private constructor(
    readonly dataSource: DataSource,
    private readonly watchdog: PostgresWatchdog,
    connector: PostgresConnector,
  ) {
    super();
    this.manager = dataSource.manager;
    this.changes = new PostgresChanges(connector, this.manager);
  }

  /** Connects and migrates. */
  static async open(url: string, schema: Schema): Promise<PostgresDatabase> {
    const database = await PostgresDatabase.connect(url, schema);
    try {
      await database.requireUnicode();
      await database.whileNoOtherNodeStarts(() => migrate(database.dataSource));
      return database;
    } catch (error) {
      await database.disconnect();
      throw error;
    }
  }

  /** Connects and changes nothing, so the tables may be those of another version. */
  static async connect(
    url: string,
    schema: Schema,
    poolSize = POOL_SIZE,
  ): Promise<PostgresDatabase> {
    const connector = new PostgresConnector(url);
    await connector.probe();
    const watchdog = new PostgresWatchdog(connector);
    const dataSource = new GuardedDataSource(
      {
        ...schema.options,
        type: 'postgres',
        driver: pg,
        extra: poolConfig(connector, poolSize),
        installExtensions: false,
      },
      watchdog.guard,
    );
    try {
      return new PostgresDatabase(await dataSource.initialize(), watchdog, connector);
    } catch (error) {
      watchdog.stop();
      throw error;
    }
  }

  override whileNoOtherNodeStarts<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.transact(work, BEGIN_START);
  }

  /** Reads the database as it was at one moment, while others go on writing. */
  readSnapshot<Result>(work: Work<Result>): Promise<Result> {
    return this.transact(
      work,
      `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${idleLimit(SNAPSHOT_IDLE_MS)}`,
    );
  }

  /** The SQL that opens a transaction which takes locks. */
  beginWrite(): string {
    return `${BEGIN}; ${idleLimit(this.lease.ms())}; ${LOCK_LIMIT}`;
  }

  /** Lends a connection, and rolls back whatever a failure leaves open on it. */
  async onOneConnection<Result>(work: (runner: QueryRunner) => Promise<Result>): Promise<Result> {
    const runner = this.dataSource.createQueryRunner();
    try {
      return await work(runner);
    } catch (error) {
      // A lost connection has rolled back already.
      await runner.query('ROLLBACK').catch(ignore);
      throw error;
    } finally {
      await runner.release();
    }
  }

  protected override schedule<Result>(work: Work<Result>, isUrgent: boolean): Promise<Result> {
    const wanted = new Set<string>();
    const lockFirst: Work<Result> = async (tx) => {
      // All that earlier attempts needed, at once and in order, so that the same deadlock cannot recur.
      await tx.locks?.take([...wanted]);
      return work(tx);
    };
    const attempt = (): Promise<Result> => this.transact(lockFirst, this.beginWrite(), wanted);
    return retryConflicts(isUrgent ? attempt : () => this.severalAtOnce(attempt));
  }

  protected transact<Result>(
    work: Work<Result>,
    begin = this.beginWrite(),
    wanted?: Set<string>,
  ): Promise<Result> {
    return this.onOneConnection(async (runner) => {
      await runner.query(begin);
      const locks = wanted && new PostgresLocks(runner.manager, wanted);
      const tx = new Transaction(runner.manager, locks);
      const result = await work(tx);
      await notifyOthers(runner.manager, tx.changed);
      // After a failed statement COMMIT rolls back without a word, whereas SELECT complains.
      await runner.query('SELECT 1; COMMIT');
      return result;
    });
  }

  protected async disconnect(): Promise<void> {
    this.changes.stop();
    this.lease.stop();
    await this.dataSource.destroy();
    this.watchdog.stop();
  }

  private async requireUnicode(): Promise<void> {
    const [row] = await this.manager.query<{ server_encoding: string }[]>('SHOW server_encoding');
    const encoding = row?.server_encoding;
    // SQL_ASCII keeps bytes as they come, so it holds UTF-8 too.
    if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return;
    throw new StartupError(
      `The database at STOWAGE_DATABASE_URL is in ${String(encoding)}, which cannot hold every ` +
        'file name. Create one with "createdb --encoding=UTF8 --template=template0".',
    );
  }
}

function poolConfig(connector: PostgresConnector, size: number): pg.PoolConfig {
  // Sizes, times and their sums fit a double, and SQLite gives them as numbers too.
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);
  return {
    // For the wait for a free connection.
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    max: size,
    // A start that fails half-way has nothing to close the pool with, and must still exit.
    allowExitOnIdle: true,
    Client: class extends pg.Client {
      constructor() {
        super({ ...connector.config(), types });
        // A lost connection fails its query and leaves the pool. Unheard, it would end the process.
        this.on('error', ignore);
      }
    },
  };
}
