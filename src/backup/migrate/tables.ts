import { createHash } from 'node:crypto';
import type { Database } from '../../platform/database/database.js';
import { AliasRow } from '../../files/aliases/alias.entity.js';
import { FileRow, TombstoneRow } from '../../files/file.entity.js';
import { NodeRow } from '../../platform/cluster/node.entity.js';
import { schema } from '../../platform/database/schema.js';
import type { Session } from '../../platform/database/session.js';
import { TableMap, type EntityClass } from '../../platform/database/table-map.js';

const PAGE_ROWS = 1000;

/** Every row that meets a condition, a page at a time, in the order of the primary key. */
export async function* pagesOf<Row extends object>(
  database: Database,
  entity: EntityClass<Row>,
  condition = 'TRUE',
): AsyncGenerator<Row[]> {
  const table = TableMap.of(database.dataSource, entity);
  const key = table.keyColumns.map(({ name }) => `${table.name}.${name}`).join(', ');
  const afterLast = `AND (${key}) > (${table.keyColumns.map(() => '?').join(', ')})`;
  const keyOf = (row: Row): unknown[] => table.keyColumns.map((one) => table.valueOf(row, one));
  let last: Row | undefined;
  do {
    const values = last ? keyOf(last) : [];
    const clause = `WHERE ${condition} ${last ? afterLast : ''} ORDER BY ${key} LIMIT ${PAGE_ROWS}`;
    const rows = await database.read.select(entity, clause, values);
    if (rows.length > 0) yield rows;
    last = rows[PAGE_ROWS - 1];
  } while (last);
}

/** Makes PostgreSQL's tables a copy of the source's, and gives the number of rows. */
export async function replaceRows(source: Database, tx: Session): Promise<number> {
  const entities: EntityClass<object>[] = schema.entities;
  const names = entities.map((entity) => TableMap.of(source.dataSource, entity).name).join(', ');
  await tx.run(`TRUNCATE ${names}`);
  let count = 0;
  for (const entity of entities.filter((one) => one !== NodeRow)) {
    for (const condition of parentsFirst(source, entity)) {
      for await (const rows of pagesOf(source, entity, condition)) {
        await tx.insert(entity, rows);
        count += rows.length;
      }
    }
  }
  await tx.run(`ANALYZE ${names}`);
  return count;
}

/** Rows that refer to their own table, as renditions do, must come after the others. */
function parentsFirst({ dataSource }: Database, entity: EntityClass<object>): string[] {
  const metadata = dataSource.getMetadata(entity);
  const toItself = metadata.foreignKeys.find((key) => key.referencedEntityMetadata === metadata);
  const column = toItself?.columnNames[0];
  return column ? [`${column} IS NULL`, `${column} IS NOT NULL`] : ['TRUE'];
}

/** Changes when anything does that a visitor could notice. The same on both engines. */
export async function fingerprintOf(database: Database): Promise<string> {
  // A sum, since the engines sort text differently.
  let sum = 0n;
  const add = (value: unknown): void => {
    const text = JSON.stringify(value, (_, member: unknown) =>
      typeof member === 'string' ? member.replaceAll('\0', '\uFFFD') : member,
    );
    sum += BigInt(`0x${createHash('sha256').update(text).digest('hex')}`);
  };
  add(await database.read.query('SELECT id, link_key FROM installation'));
  const entities: EntityClass<object>[] = [FileRow, AliasRow, TombstoneRow];
  for (const entity of entities) {
    for await (const rows of pagesOf(database, entity)) rows.forEach(add);
  }
  return sum.toString(16);
}
