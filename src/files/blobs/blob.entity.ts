import { Column, Entity, Index, PrimaryColumn } from 'typeorm';

/** Stored bytes, shared by every file with that content. */
@Entity('blobs')
export class BlobRow {
  @PrimaryColumn('text') key!: string;
  @Index('blobs_sha256', { unique: true }) @Column('text') sha256!: string;
  @Column('bigint') size!: number;
}

/**
 * `pending`: being written. `spool`: a manifest waiting to be read, or a part of an unfinished
 * upload. `doomed`: to be removed.
 */
export type LooseKeyState = 'pending' | 'spool' | 'doomed';

/** The `since` of a doomed key that was pending before. */
export const ABANDONED = 0;
/** The `owner` of a doomed key that was removed once, and to which a write can still land. */
export const LATE_WRITER = 'late';

/** A key in the store that is not a blob. The sweep removes no key but these. */
@Entity('loose_keys')
export class LooseKeyRow {
  @PrimaryColumn('text') key!: string;
  @Column('text') state!: LooseKeyState;
  /** The node that writes a pending key. */
  @Column('text', { nullable: true }) owner!: string | null;
  /** When it got this state, or when the sweep is to come back to it. */
  @Column('bigint') since!: number;
}
