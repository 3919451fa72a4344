import { DataSource, QueryFailedError, type DataSourceOptions, type QueryRunner } from 'typeorm';

/** Runs one statement by calling `send`, and may change its values or its error. */
export type QueryGuard = (
  send: (values: unknown[]) => Promise<unknown>,
  values: unknown[],
  runner: QueryRunner,
) => Promise<unknown>;

/**
 * Passes every statement through a guard, since TypeORM has no hook that can change an error. The
 * guard gets the driver's own error: TypeORM's also holds the values, which may be secret.
 */
export class GuardedDataSource extends DataSource {
  private readonly guarded = new WeakSet<QueryRunner>();

  constructor(
    options: DataSourceOptions,
    private readonly guard: QueryGuard = (send, values) => send(values),
  ) {
    super(options);
  }

  override createQueryRunner(): QueryRunner {
    const runner = super.createQueryRunner();
    // SQLite's driver hands out the same runner each time.
    if (this.guarded.has(runner)) return runner;
    this.guarded.add(runner);
    const query = runner.query.bind(runner) as (...call: unknown[]) => Promise<unknown>;
    runner.query = ((sql: string, values: unknown[] = [], structured?: true) => {
      const send = (bound: unknown[]): Promise<unknown> =>
        query(sql, bound, structured).catch(throwDriverError);
      return this.guard(send, values, runner);
    }) as QueryRunner['query'];
    return runner;
  }
}

function throwDriverError(error: unknown): never {
  throw error instanceof QueryFailedError ? error.driverError : error;
}
