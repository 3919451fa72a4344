import { Entity, PrimaryColumn } from 'typeorm';

/** A name that a write has locked on PostgreSQL. No row is ever committed. */
@Entity('locks')
export class LockRow {
  @PrimaryColumn('bigint') id!: number;
}
