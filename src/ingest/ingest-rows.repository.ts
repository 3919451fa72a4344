import { Raw, type FindOperator } from 'typeorm';
import { Repository } from '../platform/database/repository.js';

/** The base for tables whose key begins with `ingest`, which is an ingest's `seq`. */
export abstract class IngestRowsRepository extends Repository {
  /**
   * The value in a form that PostgreSQL's planner does not look into. It takes an ingest that is
   * newer than its statistics to have one row, and would read them all to find a few.
   */
  protected hidden(ingest: string): string {
    return `(SELECT CAST(${ingest} AS BIGINT))`;
  }

  protected of(ingest: number): FindOperator<number> {
    const condition = (column: string): string => `${column} = ${this.hidden(':ingest')}`;
    return Raw(condition, { ingest }) as FindOperator<number>;
  }
}
