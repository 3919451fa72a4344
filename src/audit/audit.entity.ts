import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import type { Note } from '../platform/errors/note.js';

export const auditStatuses = ['queued', 'running', 'completed', 'cancelled'] as const;
export type AuditStatus = (typeof auditStatuses)[number];

/** In the order they are done. */
export const auditPhases = ['stored', 'in-place', 'untracked'] as const;
export type AuditPhase = (typeof auditPhases)[number];

export const findingKinds = ['changed', 'missing', 'unreachable', 'untracked'] as const;
export type FindingKind = (typeof findingKinds)[number];

export interface AuditProgress {
  phase: AuditPhase;
  /** The last key or file of this phase whose outcome is recorded. Empty before the first. */
  after: string;
  /** Files registered after the audit began are left to the next one. */
  lastFileSeq: number;
  counts: Record<'ok' | FindingKind, number>;
  totalFiles: number;
  totalBytes: number;
  doneBytes: number;
  warnings: Note[];
}

@Entity('audits')
export class AuditRow {
  /** Order of creation, and the short key that findings refer to. */
  @PrimaryColumn('bigint') seq!: number;
  @Index('audits_id', { unique: true }) @Column('text') id!: string;
  @Column('text') status!: AuditStatus;
  @Column('boolean') scheduled!: boolean;
  @Column('simple-json') progress!: AuditProgress;
  /** Bytes read of files that have no outcome yet. */
  @Column('bigint') bytesReading!: number;
  @Column('bigint') createdAt!: number;
  @Column('bigint', { nullable: true }) finishedAt!: number | null;
}

@Entity('findings')
export class FindingRow {
  @ForeignKey('audits', 'seq', { name: 'findings_audit_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  audit!: number;

  /** Order of discovery, from 1. */
  @PrimaryColumn('integer') ordinal!: number;
  @Column('text') kind!: FindingKind;
  /** Not a foreign key: the record outlives the file. */
  @Column('text', { nullable: true }) fileId!: string | null;
  @Column('text', { nullable: true }) source!: string | null;
  @Column('text', { nullable: true }) expected!: string | null;
  @Column('text', { nullable: true }) actual!: string | null;
  @Column('text') detail!: string;
}
