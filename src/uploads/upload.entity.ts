import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import type { UploadOptions } from '../files/file-schemas.js';

/** tus's `Upload-Metadata`, decoded. */
export type UploadMetadata = Record<string, string | null>;

/** A resumable upload. The row outlives its parts, for a client that missed the last answer. */
@Entity('uploads')
export class UploadRow {
  @PrimaryColumn('text') id!: string;
  /** The named token that began it, or `null` for the administrator's. */
  @Column('text', { nullable: true }) tokenId!: string | null;
  /** `null` until the client declares it. */
  @Column('bigint', { nullable: true }) size!: number | null;
  /** The bytes that are durable. It reaches `size` only in the transaction that makes the file. */
  @Column('bigint') received!: number;
  @Column('simple-json') options!: UploadOptions;
  @Column('simple-json', { nullable: true }) metadata!: UploadMetadata | null;
  /** The file that it became. */
  @Column('text', { nullable: true }) fileId!: string | null;
  @Index('uploads_expiry') @Column('bigint') expiresAt!: number;
}

/** A stretch of an unfinished upload, under a loose key in the state `spool`. */
@Entity('upload_parts')
export class UploadPartRow {
  @PrimaryColumn('text') uploadId!: string;
  @PrimaryColumn('bigint') start!: number;
  @Column('bigint') size!: number;
  @Column('text') key!: string;
  @Column('text') sha256!: string;
}
