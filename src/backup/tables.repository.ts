import { NodeRow } from '../platform/cluster/node.entity.js';
import { insertMany } from '../platform/database/prepared.js';
import { Repository } from '../platform/database/repository.js';
import type { EntityClass, Schema } from '../platform/database/schema.js';
import { JobRow } from '../platform/jobs/job.entity.js';

const PAGE_ROWS = 1000;

/** Rows that only running processes need. Jobs are found again from the work that is unfinished. */
const NOT_COPIED: EntityClass[] = [NodeRow, JobRow];

/** Whole tables, whichever feature owns them. */
export class TablesRepository extends Repository {
  /** Every row that meets a condition, a page at a time, in the order of the primary key. */
  async *pagesOf<Row extends object>(
    entity: EntityClass<Row>,
    condition = 'TRUE',
  ): AsyncGenerator<Row[]> {
    const keys = this.table(entity).metadata.primaryColumns.map(({ propertyName }) => propertyName);
    const columns = keys.map((key) => `row.${key}`);
    let last: Row | undefined;
    do {
      const query = this.table(entity).createQueryBuilder('row').where(condition).limit(PAGE_ROWS);
      for (const column of columns) query.addOrderBy(column);
      const after = keys.map((key) => last?.[key as keyof Row]);
      if (last) query.andWhere(`( ${columns.join(' , ')} ) > (:...after)`, { after });
      const rows = await query.getMany();
      if (rows.length > 0) yield rows;
      last = rows[PAGE_ROWS - 1];
    } while (last);
  }

  /** Makes these tables a copy of another database's, and gives the number of rows. */
  async replaceWith(source: TablesRepository, { entities }: Schema): Promise<number> {
    const names = entities.map((entity) => this.table(entity).metadata.tableName).join(', ');
    const isPostgres = this.database.engine === 'postgres';
    if (isPostgres) await this.manager.query(`TRUNCATE ${names}`);
    else for (const entity of entities.toReversed()) await this.table(entity).deleteAll();
    let count = 0;
    for (const entity of entities.filter((one) => !NOT_COPIED.includes(one))) {
      for (const condition of this.parentsFirst(entity)) {
        for await (const rows of source.pagesOf(entity, condition)) {
          await insertMany(this.manager, entity, rows);
          count += rows.length;
        }
      }
    }
    if (isPostgres) await this.manager.query(`ANALYZE ${names}`);
    return count;
  }

  /** Whether it has any file or ingest. */
  async holdsWork(): Promise<boolean> {
    return (await this.hasRows('files')) || this.hasRows('ingests');
  }

  private hasRows(table: string): Promise<boolean> {
    return this.manager.getRepository(table).exists();
  }

  /** Rows that refer to their own table, as renditions do, must come after the others. */
  private parentsFirst(entity: EntityClass): string[] {
    const { metadata } = this.table(entity);
    const toItself = metadata.foreignKeys.find((key) => key.referencedEntityMetadata === metadata);
    const column = toItself?.columnNames[0];
    return column ? [`${column} IS NULL`, `${column} IS NOT NULL`] : ['TRUE'];
  }
}
