import type { DataSource } from 'typeorm';
import { TableMap, type EntityClass } from './table-map.js';

export interface QueryOutcome {
  records: unknown[];
  affected?: number;
}

export type Execute = (sql: string, values: unknown[]) => Promise<QueryOutcome>;

/** Few sizes, so that few statements are prepared. */
const INSERT_SIZES = [50, 10, 1];

/**
 * Queries that read the same on both engines. Values are always bound: write `?` for one and
 * `IN ?` for an array. Clauses use column names (`blob_key`), rows use properties (`blobKey`).
 */
export class Session {
  constructor(
    private readonly dataSource: DataSource,
    private readonly execute: Execute,
  ) {}

  async query<Result>(sql: string, values: unknown[] = []): Promise<Result[]> {
    return (await this.execute(sql, values)).records as Result[];
  }

  /** The first column of every row. */
  async column<Value>(sql: string, values: unknown[] = []): Promise<Value[]> {
    const records = await this.query<Record<string, Value>>(sql, values);
    return records.map((record) => Object.values(record)[0] as Value);
  }

  /** The first column of the first row, or `null`. */
  async value<Value>(sql: string, values: unknown[] = []): Promise<Value | null> {
    return (await this.column<Value>(sql, values))[0] ?? null;
  }

  /** Gives the number of rows changed. */
  async run(sql: string, values: unknown[] = []): Promise<number> {
    return (await this.execute(sql, values)).affected ?? 0;
  }

  /** `clause` is what follows the table's name, such as `WHERE id = ?`. */
  async select<Row extends object>(
    entity: EntityClass<Row>,
    clause = '',
    values: unknown[] = [],
  ): Promise<Row[]> {
    const table = TableMap.of(this.dataSource, entity);
    const { records } = await this.execute(`${table.selectAll} ${clause}`, values);
    for (const record of records) table.hydrate(record as Record<string, unknown>);
    return records as Row[];
  }

  async first<Row extends object>(
    entity: EntityClass<Row>,
    clause = '',
    values: unknown[] = [],
  ): Promise<Row | null> {
    return (await this.select(entity, `${clause} LIMIT 1`, values))[0] ?? null;
  }

  async insert<Row extends object>(entity: EntityClass<Row>, rows: Row[]): Promise<void> {
    await this.insertRows(TableMap.of(this.dataSource, entity), rows, '');
  }

  /** Inserts rows, or overwrites those with the same primary key. */
  async upsert<Row extends object>(entity: EntityClass<Row>, rows: Row[]): Promise<void> {
    const table = TableMap.of(this.dataSource, entity);
    const keys = table.keyColumns.map(({ name }) => name);
    const changes = table.columns
      .filter(({ name }) => !keys.includes(name))
      .map(({ name }) => `${name} = excluded.${name}`);
    const conflict = ` ON CONFLICT (${keys.join(', ')}) DO UPDATE SET ${changes.join(', ')}`;
    await this.insertRows(table, rows, conflict);
  }

  /** Sets the properties that are not `undefined`, and gives the number of rows changed. */
  async update<Row extends object>(
    entity: EntityClass<Row>,
    changes: Partial<Row>,
    clause = '',
    values: unknown[] = [],
  ): Promise<number> {
    const table = TableMap.of(this.dataSource, entity);
    const columns = table.columns.filter(
      ({ property }) => changes[property as keyof Row] !== undefined,
    );
    if (columns.length === 0) return 0;
    const assignments = columns.map(({ name }) => `${name} = ?`).join(', ');
    return this.run(`UPDATE ${table.name} SET ${assignments} ${clause}`, [
      ...columns.map((column) => table.valueOf(changes, column)),
      ...values,
    ]);
  }

  /** The next number in a table's `seq` column. Writes take turns, so no two get the same. */
  async nextSeq(entity: EntityClass<{ seq: number }>): Promise<number> {
    const { name } = TableMap.of(this.dataSource, entity);
    return ((await this.value<number>(`SELECT MAX(seq) FROM ${name}`)) ?? 0) + 1;
  }

  private async insertRows(table: TableMap, rows: object[], suffix: string): Promise<void> {
    const names = table.columns.map(({ name }) => name).join(', ');
    const tuple = `(${table.columns.map(() => '?').join(',')})`;
    let next = 0;
    for (const size of INSERT_SIZES) {
      if (rows.length - next < size) continue;
      const tuples = Array<string>(size).fill(tuple).join(',');
      const sql = `INSERT INTO ${table.name} (${names}) VALUES ${tuples}${suffix}`;
      for (; rows.length - next >= size; next += size) {
        const values: unknown[] = [];
        for (const row of rows.slice(next, next + size)) {
          for (const column of table.columns) values.push(table.valueOf(row, column));
        }
        await this.execute(sql, values);
      }
    }
  }
}
