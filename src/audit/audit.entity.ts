import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import type { Note } from '../platform/errors/note.js';

export const auditStatuses = ['queued', 'running', 'completed', 'cancelled'] as const;
export type AuditStatus = (typeof auditStatuses)[number];

/** In the order they are done. */
export const auditPhases = ['stored', 'in-place', 'untracked', 'unregistered'] as const;
export type AuditPhase = (typeof auditPhases)[number];

export const findingKinds = [
  'changed',
  'missing',
  'unreachable',
  'untracked',
  'unregistered',
] as const;
export type FindingKind = (typeof findingKinds)[number];

/** `unregistered` is there only if the audit is to look for such files. */
export type AuditCounts = Record<'ok' | Exclude<FindingKind, 'unregistered'>, number> & {
  unregistered?: number;
};

export const countFindings = (counts: AuditCounts): number =>
  findingKinds.reduce((sum, kind) => sum + (counts[kind] ?? 0), 0);

export interface AuditProgress {
  phase: AuditPhase;
  /** The last key or file of this phase whose outcome is recorded. Empty before the first. */
  after: string;
  /** Files registered after the audit began are left to the next one. */
  lastFileSeq: number;
  counts: AuditCounts;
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
  @Column('text', { nullable: true }) name!: string | null;
  @Column('text', { nullable: true }) root!: string | null;
  @Column('text', { nullable: true }) path!: string | null;
}
