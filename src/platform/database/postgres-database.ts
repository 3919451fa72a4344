import pg from 'pg';
import { DataSource } from 'typeorm';
import { StartupError } from '../config/settings.js';
import { Database, migrate, type Work } from './database.js';
import { clientConfig, PostgresPool } from './postgres-pool.js';
import { schema } from './schema.js';
import { Session, type Execute } from './session.js';

const POOL_SIZE = 10;

// Advisory lock numbers; any will do that others on the same database do not use.
const START_LOCK = 0x53746f01;
const WRITE_LOCK = 0x53746f02;

// Each statement must see what the lock's last holder wrote, whatever the server's default level.
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(${WRITE_LOCK})`;

export class PostgresDatabase extends Database {
  readonly engine = 'postgres';
  readonly read: Session;

  private constructor(
    readonly dataSource: DataSource,
    private readonly pool: PostgresPool,
  ) {
    super();
    this.read = this.sessionOn((sql, values) => pool.use((execute) => execute(sql, values)));
  }

  static async open(url: string): Promise<PostgresDatabase> {
    const dataSource = new DataSource({
      ...schema,
      type: 'postgres',
      driver: pg,
      extra: clientConfig(url),
      installExtensions: false,
    });
    const database = new PostgresDatabase(
      await dataSource.initialize(),
      new PostgresPool(url, POOL_SIZE),
    );
    try {
      await database.requireUnicode();
      await database.whileNoOtherNodeStarts(() => migrate(dataSource));
      return database;
    } catch (error) {
      await database.disconnect();
      throw error;
    }
  }

  override whileNoOtherNodeStarts<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.pool.use(async (execute) => {
      await execute(`SELECT pg_advisory_lock(${START_LOCK})`, []);
      try {
        return await work();
      } finally {
        await execute(`SELECT pg_advisory_unlock(${START_LOCK})`, []);
      }
    });
  }

  protected transact<Result>(work: Work<Result>): Promise<Result> {
    return this.pool.use(async (execute) => {
      try {
        await execute(BEGIN, []);
        const result = await work(this.sessionOn(execute));
        // After a failed statement COMMIT rolls back without a word, whereas SELECT complains.
        await execute('SELECT 1; COMMIT', []);
        return result;
      } catch (error) {
        // A lost connection has rolled back already.
        await execute('ROLLBACK', []).catch(() => undefined);
        throw error;
      }
    });
  }

  protected async disconnect(): Promise<void> {
    await Promise.all([this.pool.close(), this.dataSource.destroy()]);
  }

  private sessionOn(execute: Execute): Session {
    return new Session(this.dataSource, (sql, values) =>
      execute(numbered(sql), values.map(storable)),
    );
  }

  private async requireUnicode(): Promise<void> {
    const encoding = await this.read.value<string>('SHOW server_encoding');
    // SQL_ASCII keeps bytes as they come, so it holds UTF-8 too.
    if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return;
    throw new StartupError(
      `The database at STOWAGE_DATABASE_URL is in ${String(encoding)}, which cannot hold every ` +
        'file name. Create one with "createdb --encoding=UTF8 --template=template0".',
    );
  }
}

function numbered(sql: string): string {
  let count = 0;
  return sql.replace(/(NOT IN |IN )?\?/g, (_, list?: string) => {
    const placeholder = `$${++count}`;
    if (list === undefined) return placeholder;
    return list === 'IN ' ? `= ANY(${placeholder})` : `<> ALL(${placeholder})`;
  });
}

/** PostgreSQL refuses a zero byte in text, even in a value that is only compared. */
function storable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(storable);
  return typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value;
}
