import { setMaxListeners } from 'node:events';
import { Injectable } from '@nestjs/common';
import { NodesRepository } from '../platform/cluster/nodes.repository.js';
import { Settings } from '../platform/config/settings.js';
import { timings } from '../platform/config/timings.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { Log } from '../platform/logging/log.js';
import { partJob, partJobs } from './audit-jobs.js';
import { AuditPartsRepository } from './audit-parts.repository.js';
import type { AuditPartRow, AuditRow } from './audit.entity.js';
import { AuditsRepository } from './audits.repository.js';
import { holdAudit } from './hold-audit.js';
import { InPlacePhase } from './in-place-phase.js';
import { bookReading, PacedReader } from './paced-reader.js';
import { StoredPhase } from './stored-phase.js';

/** Reads one part of an audit, and leaves the outcomes in the part's row for `RunAuditJob`. */
@Injectable()
@HandlesJobs(partJobs)
export class ReadPartJob implements JobHandler<string> {
  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly audits: AuditsRepository,
    private readonly parts: AuditPartsRepository,
    private readonly nodes: NodesRepository,
    private readonly stored: StoredPhase,
    private readonly inPlace: InPlacePhase,
    private readonly log: Log,
  ) {}

  async findWork(): Promise<NewJob<string>[]> {
    return (await this.parts.unread()).map(partJob);
  }

  async run(job: Job<string>): Promise<void> {
    const part = await this.parts.byId(job.data);
    const audit = part?.outcomes === null ? await this.audits.bySeq(part.audit) : null;
    if (!part || audit?.finishedAt !== null) return;
    const ended = new AbortController();
    const signal = AbortSignal.any([job.signal, ended.signal]);
    setMaxListeners(0, signal);
    // A failed booking ends the job, and is not taken for a fault of the file being read.
    const book = (bytes: number): Promise<number> =>
      this.book(job, audit, bytes).catch((error: unknown) => {
        ended.abort(error);
        throw error;
      });
    const reader = new PacedReader(this.settings.auditRate, book, signal);
    // Shows progress within a part, and notices a cancellation.
    const timer = setInterval(() => {
      this.database
        .write(async (tx) => {
          await holdAudit(tx, job, this.audits, audit);
          await this.save(tx, audit, part, { bytesRead: reader.bytesRead });
        })
        .catch((error: unknown) => ended.abort(error));
    }, timings.saveProgress);
    try {
      await this.read(job, audit, part, reader);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      clearInterval(timer);
      ended.abort();
    }
  }

  private async read(
    job: Job<string>,
    audit: AuditRow,
    part: AuditPartRow,
    reader: PacedReader,
  ): Promise<void> {
    const { phase, lastFileSeq } = audit.progress;
    const reading = phase === 'stored' ? this.stored : this.inPlace;
    const { bytes, settle } = await reading.read(part.items, reader, lastFileSeq);
    reader.signal.throwIfAborted();
    await this.database.write(async (tx) => {
      await holdAudit(tx, job, this.audits, audit);
      await this.save(tx, audit, part, { bytesRead: bytes, outcomes: await settle(tx) });
      await job.finish(tx);
    });
    this.log.debug('read a part of an audit', { id: audit.id, phase, bytes });
  }

  private book(job: Job<string>, audit: AuditRow, bytes: number): Promise<number> {
    return this.database.write(async (tx) => {
      const { pace: before } = await holdAudit(tx, job, this.audits, audit);
      const now = await this.nodes.in(tx).sharedTime();
      const { pace, waitMs } = bookReading(before, bytes, this.settings.auditRate, now);
      await this.audits.in(tx).updateUnfinished(audit.id, { pace });
      return waitMs;
    });
  }

  private async save(
    tx: Transaction,
    audit: AuditRow,
    part: AuditPartRow,
    changes: Partial<AuditPartRow>,
  ): Promise<void> {
    await this.parts.in(tx).updateUnread(part.id, changes);
    const bytesReading = await this.parts.in(tx).bytesRead(audit.seq);
    await this.audits.in(tx).updateUnfinished(audit.id, { bytesReading });
  }
}
