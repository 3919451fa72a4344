import type { DataSource, EntityMetadata } from 'typeorm';

export type EntityClass<Row> = new () => Row;

export interface ColumnMap {
  property: string;
  /** Quoted, ready for SQL. */
  name: string;
  type: unknown;
}

/**
 * An entity's columns, taken once from TypeORM's metadata. Its query builder works them out again
 * for each call, which costs more than the query itself on the paths that serve and ingest.
 */
export class TableMap {
  private static readonly known = new WeakMap<EntityMetadata, TableMap>();

  readonly name: string;
  readonly columns: ColumnMap[];
  readonly keyColumns: ColumnMap[];
  readonly selectAll: string;
  private readonly converted: ColumnMap[];

  private constructor(metadata: EntityMetadata) {
    this.name = metadata.tableName;
    this.columns = metadata.columns.map(({ propertyName, databaseName, type }) => ({
      property: propertyName,
      name: `"${databaseName}"`,
      type,
    }));
    this.keyColumns = this.columns.filter((_, index) => metadata.columns[index]?.isPrimary);
    this.converted = this.columns.filter(
      ({ type }) => type === 'simple-json' || type === 'boolean',
    );
    const list = this.columns.map(({ name, property }) => `${this.name}.${name} AS "${property}"`);
    this.selectAll = `SELECT ${list.join(', ')} FROM ${this.name}`;
  }

  static of(dataSource: DataSource, entity: EntityClass<object>): TableMap {
    const metadata = dataSource.getMetadata(entity);
    let map = TableMap.known.get(metadata);
    if (!map) TableMap.known.set(metadata, (map = new TableMap(metadata)));
    return map;
  }

  /** Converts a selected record in place. */
  hydrate(record: Record<string, unknown>): void {
    for (const { property, type } of this.converted) {
      const value = record[property];
      if (value === null) continue;
      record[property] = type === 'boolean' ? Boolean(value) : JSON.parse(value as string);
    }
  }

  valueOf(row: object, { property, type }: ColumnMap): unknown {
    const value = (row as Record<string, unknown>)[property] ?? null;
    return type === 'simple-json' && value !== null ? JSON.stringify(value) : value;
  }
}
