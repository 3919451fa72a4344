import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Settings } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import { AuditRow } from './audit.entity.js';
import type { Session } from '../platform/database/session.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { AUDIT_JOB, AuditsService, queueAudit } from './audits.service.js';

const HOUR_MS = 3_600_000;

/** Starts an audit when one is due, and forgets old ones. */
@Injectable()
export class AuditSchedule implements OnModuleInit {
  private prunedAt = 0;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly audits: AuditsService,
    private readonly jobs: Jobs,
  ) {}

  onModuleInit(): void {
    const step = async (): Promise<boolean> => {
      await this.startIfDue();
      if (Date.now() - this.prunedAt >= HOUR_MS) await this.prune();
      return false;
    };
    this.jobs.define({ name: 'audit-schedule', concurrency: 1, step });
  }

  private async startIfDue(): Promise<void> {
    if (!(await this.isDue(this.database.read))) return;
    await this.database.write(async (tx) => {
      // Another worker may have come first.
      if (await this.isDue(tx)) await queueAudit(tx, { scheduled: true });
    });
    this.jobs.wake(AUDIT_JOB);
  }

  private async isDue(session: Session): Promise<boolean> {
    const { auditEvery } = this.settings;
    if (auditEvery === null) return false;
    const recent = 'WHERE finished_at IS NULL OR created_at > ?';
    return (await session.first(AuditRow, recent, [Date.now() - auditEvery])) === null;
  }

  private async prune(): Promise<void> {
    const now = Date.now();
    const { historyDays, auditEvery } = this.settings;
    // An audit within the interval is what tells the schedule that none is due.
    const old = await this.database.read.column<string>(
      'SELECT id FROM audits WHERE finished_at < ? AND created_at < ?',
      [now - historyDays * 24 * HOUR_MS, now - (auditEvery ?? 0)],
    );
    for (const id of old) await this.audits.remove(id);
    this.prunedAt = now;
  }
}
