import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';

export const ingestStatuses = [
  'queued',
  'running',
  'completed',
  'partial',
  'failed',
  'cancelled',
] as const;
export type IngestStatus = (typeof ingestStatuses)[number];

export const entryStatuses = [
  'pending',
  'created',
  'updated',
  'unchanged',
  'skipped',
  'failed',
] as const;
export type EntryStatus = (typeof entryStatuses)[number];

export interface Note {
  code: string;
  detail: string;
}

// The JSON columns are typed by the ingest module, which this layer cannot see.

@Entity('ingests')
export class IngestRow {
  /** Order of creation, and the short key that entries and batches refer to. */
  @PrimaryColumn('bigint') seq!: number;
  @Index('ingests_id', { unique: true }) @Column('text') id!: string;
  @Index('ingests_status') @Column('text') status!: IngestStatus;
  @Column('simple-json') options!: unknown;
  /** Where the manifest waits in the store. `null` once it has been read to its end. */
  @Column('text', { nullable: true }) spoolKey!: string | null;
  /** A manifest kept after reading, so that another ingest can start from it. */
  @Column('text', { nullable: true }) keptKey!: string | null;
  /** The node that is reading the manifest, and its claim. */
  @Column('text', { nullable: true }) owner!: string | null;
  @Column('text', { nullable: true }) claim!: string | null;
  @Column('simple-json') report!: unknown;
  @Column('simple-json') progress!: unknown;
  @Column('bigint') createdAt!: number;
  @Column('bigint', { nullable: true }) finishedAt!: number | null;
}

@Entity('entries')
@Index('entries_identity', ['ingest', 'identity'])
@Index('entries_status', ['ingest', 'status', 'ordinal'])
export class EntryRow {
  @ForeignKey('ingests', 'seq', { name: 'entries_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  /** Position in the manifest, from 1. */
  @PrimaryColumn('integer') ordinal!: number;
  @Column('simple-json') declared!: unknown;
  @Column('bigint') declaredSize!: number;
  /** The declared id or the source. `null` when an earlier entry has the same: a repeat. */
  @Column('text', { nullable: true }) identity!: string | null;
  @Column('text') status!: EntryStatus;
  @Column('text', { nullable: true }) fileId!: string | null;
  @Column('simple-json', { nullable: true }) error!: Note | null;
  @Column('simple-json', { nullable: true }) warnings!: Note[] | null;
}

/** A run of entries that one worker claims. The row goes when they all have an outcome. */
@Entity('batches')
@Index('batches_order', ['firstOrdinal', 'ingest'])
export class BatchRow {
  @ForeignKey('ingests', 'seq', { name: 'batches_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  /** Repeats form batches of their own, which wait for the entries they repeat. */
  @PrimaryColumn('boolean') repeats!: boolean;
  @PrimaryColumn('integer') firstOrdinal!: number;
  @Column('integer') lastOrdinal!: number;
  @Column('text', { nullable: true }) owner!: string | null;
  @Column('text', { nullable: true }) claim!: string | null;
  /** Bytes moved for entries that have no outcome yet. */
  @Column('bigint') bytesMoving!: number;
}
