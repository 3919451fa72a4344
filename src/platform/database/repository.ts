import { Injectable } from '@nestjs/common';
import {
  Any,
  Raw,
  type EntityManager,
  type FindOperator,
  type FindOptionsWhere,
  type Repository as TypeOrmRepository,
} from 'typeorm';
import { Database, type Transaction } from './database.js';
import type { EntityClass } from './schema.js';
import { drawNumbers, untilNumbersSettle } from './sequences.js';

/** PostgreSQL refuses to compare an `integer` column with a larger value. */
export const MAX_INTEGER = 2 ** 31 - 1;

type Numbered = EntityClass<{ seq: number }>;

interface PlainFind<Row> {
  select?: (keyof Row)[];
  where: FindOptionsWhere<Row>;
  /** Ascending. */
  order?: keyof Row & string;
  take?: number;
}

/** The base of each feature's repository. It reads what is committed; `in(tx)` also writes. */
@Injectable()
export abstract class Repository {
  protected readonly manager: EntityManager;
  private readonly tx?: Transaction;

  constructor(protected readonly database: Database) {
    this.manager = database.manager;
  }

  /** The same repository, within a transaction. */
  in(tx: Transaction): this {
    return Object.create(this, { manager: { value: tx.manager }, tx: { value: tx } }) as this;
  }

  /** Every write to rows that are cached must name them, or the caches go on showing the old ones. */
  protected changed(names: string[]): void {
    for (const name of names) this.tx?.changed.add(name);
  }

  /**
   * In a write, keeps other writes from these names, such as `file:logo`, until it ends. Call it
   * before reading or changing what a name stands for, whether or not that has a row yet.
   */
  protected async lock(kind: string, values: readonly (string | number)[]): Promise<void> {
    await this.tx?.locks?.take(values.map((value) => `${kind}:${value}`));
  }

  /** For rows whose names are known only once they are found. It gives them as they are when locked. */
  protected async findLocked<Row>(
    kind: string,
    valueOf: (row: Row) => string | number,
    find: () => Promise<Row[]>,
  ): Promise<Row[]> {
    for (;;) {
      const rows = await find();
      const isNew = await this.tx?.locks?.take(rows.map((row) => `${kind}:${valueOf(row)}`));
      if (!isNew) return rows;
    }
  }

  protected table<Row extends object>(entity: EntityClass<Row>): TypeOrmRepository<Row> {
    return this.manager.getRepository(entity);
  }

  /**
   * Like TypeORM's `find`, but it gives plain rows. It is for going through thousands, where making
   * entities of them takes longer than the query.
   */
  protected async findPlain<Row extends object>(
    entity: EntityClass<Row>,
    { select, where, order, take }: PlainFind<Row>,
  ): Promise<Row[]> {
    const table = this.table(entity);
    const columns = table.metadata.columns.filter(
      ({ propertyName }) => select?.includes(propertyName as keyof Row) ?? true,
    );
    const query = table.createQueryBuilder('one').select([]).where(where).limit(take);
    for (const { propertyName } of columns) query.addSelect(`one.${propertyName}`, propertyName);
    if (order) query.orderBy(`one.${order}`);
    const rows = await query.getRawMany<Record<string, unknown>>();
    const { driver } = this.manager.dataSource;
    for (const column of columns.filter(({ type }) => type !== 'text')) {
      const name = column.propertyName;
      for (const row of rows) row[name] = driver.prepareHydratedValue(row[name], column);
    }
    return rows as Row[];
  }

  /** Like TypeORM's `In`, but bound as one value, so that the list can be of any length. */
  protected anyOf<Value extends string | number>(values: readonly Value[]): FindOperator<Value> {
    if (this.database.engine === 'postgres') return Any(values);
    const name = `list${++listCount}`;
    return Raw((column) => `${column} IN (SELECT value FROM json_each(:${name}))`, {
      [name]: JSON.stringify(values),
    }) as FindOperator<Value>;
  }

  /** The highest `seq` in a table, or 0. On PostgreSQL a lower one may still be committed. */
  protected async lastSeqOf(entity: Numbered): Promise<number> {
    return (await this.table(entity).maximum('seq')) ?? 0;
  }

  /** The same, once no lower one can follow. It waits for other writers, so use it outside a write. */
  protected async settledSeqOf(entity: Numbered): Promise<number> {
    const last = await this.lastSeqOf(entity);
    if (this.database.engine === 'postgres') {
      await untilNumbersSettle(this.manager, this.table(entity).metadata.tableName);
    }
    return last;
  }

  /** The `seq` for new rows, ascending, and above `floor` and those of all committed rows. */
  protected async newSeqsOf(entity: Numbered, count: number, floor = 0): Promise<number[]> {
    if (count === 0) return [];
    if (this.database.engine === 'postgres') {
      return drawNumbers(this.manager, this.table(entity).metadata.tableName, count, floor);
    }
    const last = Math.max(floor, await this.lastSeqOf(entity));
    return Array.from({ length: count }, (_, index) => last + 1 + index);
  }

  protected async newSeqOf(entity: Numbered): Promise<number> {
    const [seq] = (await this.newSeqsOf(entity, 1)) as [number];
    return seq;
  }
}

let listCount = 0;
