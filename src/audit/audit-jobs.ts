import type { JobKind, NewJob } from '../platform/jobs/job.js';
import type { AuditPartRow } from './audit.entity.js';

/** The data is the audit's id. */
export const auditJobs: JobKind<string> = { name: 'run-audit', concurrency: 1 };

/** The data is the part's id. */
export const partJobs: JobKind<string> = { name: 'read-audit-part', concurrency: 1 };

export const partGroup = (auditSeq: number): string => String(auditSeq);

export function partJob({ id, audit }: Pick<AuditPartRow, 'id' | 'audit'>): NewJob<string> {
  return { key: id, data: id, group: partGroup(audit) };
}
