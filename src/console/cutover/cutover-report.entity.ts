import { Column, Entity, PrimaryColumn } from 'typeorm';

/** What a cutover check in the console found. The log itself is never kept. */
@Entity('cutover_reports')
export class CutoverReportRow {
  /** Order of creation. */
  @PrimaryColumn('bigint') seq!: number;
  @Column('text') logName!: string;
  @Column('simple-json') result!: unknown;
  @Column('bigint') createdAt!: number;
}
