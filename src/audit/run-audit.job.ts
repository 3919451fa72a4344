import { setMaxListeners } from 'node:events';
import { Injectable } from '@nestjs/common';
import { BlobsRepository } from '../files/blobs/blobs.repository.js';
import { FilesRepository } from '../files/files.repository.js';
import { Settings } from '../platform/config/settings.js';
import { timings } from '../platform/config/timings.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { Log } from '../platform/logging/log.js';
import {
  auditPhases,
  countFindings,
  type AuditPhase,
  type AuditProgress,
  type AuditRow,
} from './audit.entity.js';
import { AuditsRepository } from './audits.repository.js';
import { auditJobs, AuditsService, nextAuditJob } from './audits.service.js';
import { InPlacePhase } from './in-place-phase.js';
import { PacedReader } from './paced-reader.js';
import type { Batch, Phase } from './phase.js';
import { StoredPhase } from './stored-phase.js';
import { countTotals, type Totals } from './totals.js';
import { UnregisteredPhase } from './unregistered-phase.js';
import { UntrackedPhase } from './untracked-phase.js';

/** Runs an audit. Each batch is recorded with the place to go on from. */
@Injectable()
@HandlesJobs(auditJobs)
export class RunAuditJob implements JobHandler<string> {
  private readonly phases: Record<AuditPhase, Phase>;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly audits: AuditsRepository,
    private readonly service: AuditsService,
    private readonly files: FilesRepository,
    private readonly blobs: BlobsRepository,
    private readonly log: Log,
    stored: StoredPhase,
    inPlace: InPlacePhase,
    untracked: UntrackedPhase,
    unregistered: UnregisteredPhase,
  ) {
    this.phases = { stored, 'in-place': inPlace, untracked, unregistered };
  }

  findWork(): Promise<NewJob<string>[]> {
    return nextAuditJob(this.audits);
  }

  async run(job: Job<string>): Promise<void> {
    const isNew = (await this.audits.byId(job.data))?.status === 'queued';
    const totals = isNew ? await countTotals(this.files, this.blobs, job.signal) : undefined;
    const audit = await this.database.write((tx) => this.begin(tx, job, totals));
    if (!audit) return;
    const ended = new AbortController();
    const signal = AbortSignal.any([job.signal, ended.signal]);
    setMaxListeners(0, signal);
    const reader = new PacedReader(this.settings.auditRate, signal);
    // Shows progress within a batch, and notices a cancellation.
    const timer = setInterval(() => {
      this.database
        .write((tx) => this.save(tx, job, { bytesReading: reader.bytesRead }))
        .catch((error: unknown) => ended.abort(error));
    }, timings.saveProgress);
    try {
      await this.runPhases(job, audit, reader);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      clearInterval(timer);
      ended.abort();
    }
  }

  private async begin(
    tx: Transaction,
    job: Job<string>,
    totals?: Totals,
  ): Promise<AuditRow | null> {
    const audit = await this.audits.in(tx).byId(job.data);
    if (audit?.finishedAt !== null) return null;
    const progress = Object.assign(audit.progress, totals);
    await this.save(tx, job, { status: 'running', progress, bytesReading: 0 });
    return audit;
  }

  private async runPhases(job: Job<string>, audit: AuditRow, reader: PacedReader): Promise<void> {
    let { progress } = audit;
    for (const phase of auditPhases.slice(auditPhases.indexOf(progress.phase))) {
      if (phase !== progress.phase) progress = { ...progress, phase, after: '' };
      for await (const batch of this.phases[phase].batches(progress, reader)) {
        reader.signal.throwIfAborted();
        reader.bytesRead = 0;
        progress = await this.database.write((tx) => this.record(tx, job, audit, progress, batch));
      }
    }
    await this.database.write(async (tx) => {
      await job.confirm(tx);
      await job.finish(tx);
      await this.service.end(tx, audit.id, 'completed');
    });
    const { counts, warnings } = progress;
    const isClean = countFindings(counts) === 0 && warnings.length === 0;
    if (isClean) this.log.info('an audit found every file intact', { id: audit.id, counts });
    else this.log.warn('an audit found faults', { id: audit.id, counts, warnings });
  }

  private async record(
    tx: Transaction,
    job: Job<string>,
    { seq }: AuditRow,
    before: AuditProgress,
    batch: Batch,
  ): Promise<AuditProgress> {
    const { ok, findings, warnings = [] } = await batch.settle(tx);
    const progress = structuredClone(before);
    progress.after = batch.after;
    progress.doneBytes += batch.bytes;
    progress.warnings.push(...warnings);
    progress.counts.ok += ok;
    for (const { kind } of findings) progress.counts[kind] = (progress.counts[kind] ?? 0) + 1;
    await this.save(tx, job, { progress, bytesReading: 0 });
    const first = countFindings(before.counts) + 1;
    const rows = findings.map((finding, n) => ({ ...finding, audit: seq, ordinal: first + n }));
    await this.audits.in(tx).insertFindings(rows);
    return progress;
  }

  private async save(tx: Transaction, job: Job<string>, changes: Partial<AuditRow>): Promise<void> {
    await job.confirm(tx);
    await this.audits.in(tx).updateUnfinished(job.data, changes);
  }
}
