import { Column, Entity, PrimaryColumn } from 'typeorm';
import type {
  CutoverOptions,
  CutoverReport,
  ListedAddress,
} from '../../audit/cutover/cutover-schemas.js';

type AddedLater =
  'verdict' | 'lost' | 'topLost' | 'unclear' | 'topUnclear' | 'errored' | 'topErrored';

/** Version 0.1.0 stored none of the optional fields. */
export type KeptResult = Omit<CutoverReport, AddedLater> &
  Partial<Pick<CutoverReport, AddedLater>> & { listed?: ListedAddress[]; options?: CutoverOptions };

/** What a cutover check in the console found. The log itself is never kept. */
@Entity('cutover_reports')
export class CutoverReportRow {
  /** Order of creation. */
  @PrimaryColumn('bigint') seq!: number;
  @Column('text') logName!: string;
  @Column('simple-json') result!: KeptResult;
  @Column('bigint') createdAt!: number;
}
