import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { BlobsRepository } from '../files/blobs/blobs.repository.js';
import { FilesRepository } from '../files/files.repository.js';
import { Database, type Work } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { Log } from '../platform/logging/log.js';
import { auditJobs } from './audit-jobs.js';
import { AuditPartsRepository } from './audit-parts.repository.js';
import { auditPhases, countFindings, type AuditProgress, type AuditRow } from './audit.entity.js';
import { AuditsRepository } from './audits.repository.js';
import { AuditsService, nextAuditJob } from './audits.service.js';
import { holdAudit } from './hold-audit.js';
import { InPlacePhase } from './in-place-phase.js';
import { PartQueue } from './part-queue.js';
import type { Batch } from './phase.js';
import { StoredPhase } from './stored-phase.js';
import { countTotals } from './totals.js';
import { UnregisteredPhase } from './unregistered-phase.js';
import { UntrackedPhase } from './untracked-phase.js';

/**
 * Takes an audit through its phases. It alone writes the counts and findings, so their order does
 * not depend on how many workers read. Each batch is recorded with the place to go on from.
 */
@Injectable()
@HandlesJobs(auditJobs)
export class RunAuditJob implements JobHandler<string> {
  constructor(
    private readonly database: Database,
    private readonly audits: AuditsRepository,
    private readonly parts: AuditPartsRepository,
    private readonly service: AuditsService,
    private readonly files: FilesRepository,
    private readonly blobs: BlobsRepository,
    private readonly partQueue: PartQueue,
    private readonly stored: StoredPhase,
    private readonly inPlace: InPlacePhase,
    private readonly untracked: UntrackedPhase,
    private readonly unregistered: UnregisteredPhase,
    private readonly log: Log,
  ) {}

  findWork(): Promise<NewJob<string>[]> {
    return nextAuditJob(this.audits);
  }

  async run(job: Job<string>): Promise<void> {
    let audit = await this.audits.byId(job.data);
    if (audit?.finishedAt !== null) return;
    if (audit.status === 'queued') {
      const totals = await countTotals(this.files, this.blobs, job.signal);
      audit = await this.advance(job, audit, totals);
    }
    for (const phase of auditPhases.slice(auditPhases.indexOf(audit.progress.phase))) {
      if (phase === 'unregistered' && audit.progress.counts.unregistered === undefined) break;
      if (phase !== audit.progress.phase)
        audit = await this.advance(job, audit, { phase, after: '' });
      for await (const batch of this.batches(job, audit)) {
        job.signal.throwIfAborted();
        audit = await this.record(job, audit, batch);
      }
    }
    await this.complete(job, audit);
  }

  private batches(job: Job<string>, audit: AuditRow): AsyncIterable<Batch> {
    const { phase } = audit.progress;
    if (phase === 'untracked' || phase === 'unregistered')
      return this[phase].batches(audit.progress);
    return this.partQueue.batches(job, audit, phase === 'stored' ? this.stored : this.inPlace);
  }

  private record(job: Job<string>, audit: AuditRow, batch: Batch): Promise<AuditRow> {
    const { ok, findings, warnings = [] } = batch.outcomes;
    const progress = structuredClone(audit.progress);
    progress.after = batch.after;
    progress.doneBytes += batch.bytes;
    progress.warnings.push(...warnings);
    progress.counts.ok += ok;
    for (const { kind } of findings) progress.counts[kind] = (progress.counts[kind] ?? 0) + 1;
    const first = countFindings(audit.progress.counts) + 1;
    const rows = findings.map((one, n) => ({ ...one, audit: audit.seq, ordinal: first + n }));
    return this.advance(job, audit, progress, async (tx) => {
      await this.audits.in(tx).insertFindings(rows);
      if (batch.part) await this.parts.in(tx).delete(batch.part);
    });
  }

  /** Saves the audit's next state, together with what `work` writes. */
  private advance(
    job: Job<string>,
    audit: AuditRow,
    step: Partial<AuditProgress>,
    work?: Work<void>,
  ): Promise<AuditRow> {
    return this.database.write(async (tx) => {
      const held = await holdAudit(tx, job, this.audits, audit);
      if (!isDeepStrictEqual(held.progress, audit.progress))
        throw new Error('Another job has moved the audit on.');
      await work?.(tx);
      const changes = {
        status: 'running' as const,
        progress: { ...audit.progress, ...step },
        bytesReading: await this.parts.in(tx).bytesRead(audit.seq),
      };
      await this.audits.in(tx).updateUnfinished(audit.id, changes);
      return Object.assign(held, changes);
    });
  }

  private async complete(job: Job<string>, audit: AuditRow): Promise<void> {
    const { id } = audit;
    await this.database.write(async (tx) => {
      await holdAudit(tx, job, this.audits, audit);
      await this.service.end(tx, id, 'completed');
      await job.finish(tx);
    });
    const { counts, warnings } = audit.progress;
    const isClean = countFindings(counts) === 0 && warnings.length === 0;
    if (isClean) this.log.info('an audit found every file intact', { id, counts });
    else this.log.warn('an audit found faults', { id, counts, warnings });
  }
}
