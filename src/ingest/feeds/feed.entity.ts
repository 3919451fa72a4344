import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';

/** A page of a feed that an ingest has read. */
@Entity('feed_pages')
export class FeedPageRow {
  @ForeignKey('ingests', 'seq', { name: 'feed_pages_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  /** From 1. */
  @PrimaryColumn('integer') number!: number;
  /** The address that was asked for, and where its redirects ended. A body has neither. */
  @Column('text', { nullable: true }) link!: string | null;
  @Column('text', { nullable: true }) url!: string | null;
  /** Set while the page is kept for publishing, unless the ingest's `keptKey` holds it. */
  @Column('text', { nullable: true }) spoolKey!: string | null;
}

/** Which episode a source was. It outlives the file, as a tombstone does. */
@Entity('episodes')
export class EpisodeRow {
  @PrimaryColumn('text') sourceKey!: string;
  /** The guid, and the URL without the parameters that come and go. */
  @Index('episodes_episode') @Column('text') episode!: string;
}
