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

/** The bytes that workers had booked ahead of the rate limit at a time of the shared clock. */
export interface Pace {
  bytes: number;
  at: number;
}

export type Finding = Omit<FindingRow, 'audit' | 'ordinal'>;

export interface Outcomes {
  ok: number;
  findings: Finding[];
  warnings?: Note[];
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
  @Column('simple-json', { nullable: true }) pace!: Pace | null;
  @Column('bigint') createdAt!: number;
  @Column('bigint', { nullable: true }) finishedAt!: number | null;
}

/** About a second of an audit's reading, which any worker can take. */
@Entity('audit_parts')
@Index('audit_parts_order', ['audit', 'ordinal'], { unique: true })
export class AuditPartRow {
  @PrimaryColumn('text') id!: string;

  @ForeignKey('audits', 'seq', { name: 'audit_parts_audit_fk', onDelete: 'CASCADE' })
  @Column('bigint')
  audit!: number;

  /** Parts are recorded in this order, whichever is read first. */
  @Column('integer') ordinal!: number;
  @Column('text') lastItem!: string;
  @Column('bigint') bytesRead!: number;
  /** The keys of blobs or the `seq` of files, by the phase that the audit is in. */
  @Column('simple-json') items!: string[];
  /** `null` until it has been read. */
  @Column('simple-json', { nullable: true }) outcomes!: Outcomes | null;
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
