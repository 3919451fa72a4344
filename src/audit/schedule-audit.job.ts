import { Injectable } from '@nestjs/common';
import { Settings } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { AuditsRepository } from './audits.repository.js';
import { AuditsService } from './audits.service.js';

/** Starts an audit when `STOWAGE_AUDIT_EVERY` says that one is due. */
@Injectable()
@HandlesJobs({ name: 'schedule-audit', concurrency: 1 })
export class ScheduleAuditJob implements JobHandler<number> {
  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly audits: AuditsRepository,
    private readonly service: AuditsService,
  ) {}

  /** The data is this node's interval, since the node that runs the job may have none. */
  async findWork(): Promise<NewJob<number>[]> {
    const { auditEvery } = this.settings;
    const isNeeded = auditEvery !== null && (await isDue(this.audits, auditEvery));
    return isNeeded ? [{ key: 'schedule', data: auditEvery }] : [];
  }

  async run({ data: auditEvery }: Job<number>): Promise<void> {
    await this.database.write(async (tx) => {
      if (await isDue(this.audits.in(tx), auditEvery))
        await this.service.add(tx, { scheduled: true });
    });
  }
}

async function isDue(audits: AuditsRepository, everyMs: number): Promise<boolean> {
  return !(await audits.anyUnfinishedOrCreatedAfter(Date.now() - everyMs));
}
