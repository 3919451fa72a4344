import { Column, Entity, Index, PrimaryColumn } from 'typeorm';

/** A job that waits or runs. On PostgreSQL the table stays empty, since pg-boss keeps them. */
@Entity('jobs')
@Index('jobs_key', ['kind', 'key'], { unique: true })
@Index('jobs_order', ['kind', 'priority', 'seq'])
export class JobRow {
  /** Random, so that a cancelled job is never mistaken for a later one. */
  @PrimaryColumn('text') id!: string;
  /** Order of creation. */
  @Index('jobs_seq', { unique: true }) @Column('bigint') seq!: number;
  @Column('text') kind!: string;
  @Column('text') key!: string;
  @Column('text') group!: string;
  /** JSON. */
  @Column('text') data!: string;
  @Column('integer') priority!: number;
  @Column('integer') failures!: number;
  @Column('bigint') runAt!: number;
}
