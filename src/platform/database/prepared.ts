import type { EntityManager } from 'typeorm';
import type { EntityClass } from './schema.js';

/** Few sizes, so that few statements are prepared. */
const ROWS_PER_STATEMENT = [50, 10, 1];

/**
 * Inserts rows by prepared statements. TypeORM's `insert` builds and compiles a new statement for
 * each call, which takes about five times as long.
 */
export async function insertMany<Row extends object>(
  manager: EntityManager,
  entity: EntityClass<Row>,
  rows: Row[],
  { overwrite = false } = {},
): Promise<void> {
  const { driver } = manager.dataSource;
  const { tableName, columns, primaryColumns } = manager.dataSource.getMetadata(entity);
  const nameOf = ({ databaseName }: { databaseName: string }): string =>
    driver.escape(databaseName);
  const changes = columns.map(nameOf).map((name) => `${name} = excluded.${name}`);
  const onConflict = overwrite
    ? `ON CONFLICT (${primaryColumns.map(nameOf).join()}) DO UPDATE SET ${changes.join()}`
    : '';

  let next = 0;
  for (const size of ROWS_PER_STATEMENT) {
    if (rows.length - next < size) continue;
    let position = 0;
    const tuple = (): string =>
      `(${columns.map(() => driver.createParameter('', position++)).join()})`;
    const sql = `INSERT INTO ${driver.escape(tableName)} (${columns.map(nameOf).join()})
      VALUES ${Array.from({ length: size }, tuple).join()} ${onConflict}`;
    for (; rows.length - next >= size; next += size) {
      const values: unknown[] = [];
      for (const row of rows.slice(next, next + size)) {
        for (const { propertyName, type } of columns) {
          const value = row[propertyName as keyof Row] ?? null;
          values.push(type === 'simple-json' && value !== null ? JSON.stringify(value) : value);
        }
      }
      await manager.query(sql, values);
    }
  }
}

const selects = new WeakMap<object, string>();

/**
 * The rows with one value in a column, by a prepared statement. It is for serving and polling, where
 * building the query in TypeORM takes several times as long as running it.
 */
export async function findPrepared<Row extends object>(
  manager: EntityManager,
  entity: EntityClass<Row>,
  property: keyof Row & string,
  value: string | number,
): Promise<Row[]> {
  const { driver } = manager.dataSource;
  const { tableName, columns } = manager.dataSource.getMetadata(entity);
  const column = columns.find(({ propertyName }) => propertyName === property);
  if (!column) throw new Error(`${tableName} has no column for ${property}.`);
  let sql = selects.get(column);
  if (sql === undefined) {
    const list = columns.map((one) => `"${one.databaseName}" AS "${one.propertyName}"`);
    const where = `"${column.databaseName}" = ${driver.createParameter('', 0)}`;
    selects.set(column, (sql = `SELECT ${list.join()} FROM "${tableName}" WHERE ${where}`));
  }
  const rows = await manager.query<Record<string, unknown>[]>(sql, [value]);
  for (const row of rows) {
    for (const one of columns) {
      row[one.propertyName] = driver.prepareHydratedValue(row[one.propertyName], one);
    }
  }
  return rows as Row[];
}
