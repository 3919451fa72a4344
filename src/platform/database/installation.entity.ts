import { Column, Entity, PrimaryColumn } from 'typeorm';

/** The one row of facts about the whole installation. */
@Entity('installation')
export class InstallationRow {
  /** Shared with the store, so that neither is used with a stranger. */
  @PrimaryColumn('text') id!: string;
  /** Counts commits of new blobs. A store that has seen a higher one outlived this database. */
  @Column('bigint') serial!: number;
  /** Signs private links and console sign-ins. */
  @Column('text') linkKey!: string;
  @Column('bigint') sweepHeldUntil!: number;
}
