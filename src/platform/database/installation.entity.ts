import { Column, Entity, PrimaryColumn } from 'typeorm';

/** The one row of facts about the whole installation. */
@Entity('installation')
export class InstallationRow {
  /** Shared with the store, so that neither is used with a stranger. */
  @PrimaryColumn('text') id!: string;
  /** Counts commits of new blobs, all but those that are still in `recent_commits`. */
  @Column('bigint') serial!: number;
  /** Signs private links and console sign-ins. */
  @Column('text') linkKey!: string;
  @Column('bigint') sweepHeldUntil!: number;
}

/** A commit of new blobs on PostgreSQL, where all would queue if each raised `serial` itself. */
@Entity('recent_commits')
export class RecentCommitRow {
  @PrimaryColumn('text') id!: string;
}
