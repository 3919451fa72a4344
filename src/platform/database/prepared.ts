import type { DataSource, EntityManager, EntityMetadata } from 'typeorm';
import type { EntityClass } from './schema.js';

/** Few sizes, so that few statements are prepared. */
const ROWS_PER_STATEMENT = [50, 10, 1];

const statements = new WeakMap<EntityMetadata, Map<string, string>>();

/** The same string each time, which a driver's cache of statements finds without reading it. */
function remembered(table: EntityMetadata, name: string, write: () => string): string {
  let known = statements.get(table);
  if (!known) statements.set(table, (known = new Map<string, string>()));
  let sql = known.get(name);
  if (sql === undefined) known.set(name, (sql = write()));
  return sql;
}

function insertOf(
  { driver }: DataSource,
  { tableName, columns, primaryColumns }: EntityMetadata,
  rowCount: number,
  overwrite: boolean,
): string {
  const nameOf = ({ databaseName }: { databaseName: string }): string =>
    driver.escape(databaseName);
  const changes = columns.map(nameOf).map((name) => `${name} = excluded.${name}`);
  const onConflict = overwrite
    ? `ON CONFLICT (${primaryColumns.map(nameOf).join()}) DO UPDATE SET ${changes.join()}`
    : '';
  let position = 0;
  const tuple = (): string =>
    `(${columns.map(() => driver.createParameter('', position++)).join()})`;
  return `INSERT INTO ${driver.escape(tableName)} (${columns.map(nameOf).join()})
    VALUES ${Array.from({ length: rowCount }, tuple).join()} ${onConflict}`;
}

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
  const { dataSource } = manager;
  const table = dataSource.getMetadata(entity);
  let next = 0;
  for (const size of ROWS_PER_STATEMENT) {
    for (; rows.length - next >= size; next += size) {
      const values: unknown[] = [];
      for (const row of rows.slice(next, next + size)) {
        for (const { propertyName, type } of table.columns) {
          const value = row[propertyName as keyof Row] ?? null;
          values.push(type === 'simple-json' && value !== null ? JSON.stringify(value) : value);
        }
      }
      const name = `${overwrite ? 'overwrite' : 'insert'} ${size}`;
      const sql = remembered(table, name, () => insertOf(dataSource, table, size, overwrite));
      await manager.query(sql, values);
    }
  }
}

function selectOf({ driver, options }: DataSource, table: EntityMetadata, clauses: string): string {
  let position = 0;
  const bound = clauses.replace(/IN \?|\?/g, (mark) => {
    const parameter = driver.createParameter('', position++);
    if (mark === '?') return parameter;
    return options.type === 'postgres'
      ? `= ANY(${parameter})`
      : 'IN (SELECT value FROM json_each(?))';
  });
  const list = table.columns.map((one) => `"${one.databaseName}" AS "${one.propertyName}"`);
  return `SELECT ${list.join()} FROM "${table.tableName}" ${bound}`;
}

/**
 * Whole rows by a prepared statement. It is for serving, polling and each batch of an ingest, where
 * building the query in TypeORM takes several times as long as running it. `clauses` is fixed text,
 * with `?` for each value and `IN ?` for a list.
 */
export async function selectPrepared<Row extends object>(
  manager: EntityManager,
  entity: EntityClass<Row>,
  clauses: string,
  values: unknown[],
): Promise<Row[]> {
  const { dataSource } = manager;
  const table = dataSource.getMetadata(entity);
  const sql = remembered(table, clauses, () => selectOf(dataSource, table, clauses));
  const takesLists = dataSource.options.type === 'postgres';
  const rows = await manager.query<Record<string, unknown>[]>(
    sql,
    values.map((value) => (Array.isArray(value) && !takesLists ? JSON.stringify(value) : value)),
  );
  for (const column of table.columns) {
    if (column.type === 'text') continue;
    const name = column.propertyName;
    for (const row of rows) row[name] = dataSource.driver.prepareHydratedValue(row[name], column);
  }
  return rows as Row[];
}

/** The rows with one value, or any of a list, in a column. */
export function findPrepared<Row extends object>(
  manager: EntityManager,
  entity: EntityClass<Row>,
  property: keyof Row & string,
  value: string | number | string[],
): Promise<Row[]> {
  const { tableName, columns } = manager.dataSource.getMetadata(entity);
  const column = columns.find(({ propertyName }) => propertyName === property);
  if (!column) throw new Error(`${tableName} has no column for ${property}.`);
  const clause = `WHERE "${column.databaseName}" ${Array.isArray(value) ? 'IN' : '='} ?`;
  return selectPrepared(manager, entity, clause, [value]);
}
