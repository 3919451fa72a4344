import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { CutoverReport } from '../../audit/cutover/cutover-schemas.js';

/** What a cutover check in the console found. The log itself is never kept. */
@Entity('cutover_reports')
export class CutoverReportRow {
  /** Order of creation. */
  @PrimaryColumn('bigint') seq!: number;
  @Column('text') logName!: string;
  @Column('simple-json') result!: CutoverReport;
  @Column('bigint') createdAt!: number;
}
