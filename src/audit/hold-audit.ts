import type { Transaction } from '../platform/database/database.js';
import { JobLost, type Job } from '../platform/jobs/job.js';
import type { AuditRow } from './audit.entity.js';
import type { AuditsRepository } from './audits.repository.js';

/** Confirms a job and locks its audit, which it gives as it is now. Start each write with it. */
export async function holdAudit(
  tx: Transaction,
  job: Job<string>,
  audits: AuditsRepository,
  { id }: Pick<AuditRow, 'id'>,
): Promise<AuditRow> {
  await job.confirm(tx);
  const audit = await audits.in(tx).locked(id);
  if (audit?.finishedAt !== null) throw new JobLost();
  return audit;
}
