import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { FilesRepository } from '../files/files.repository.js';
import { pageOf, type Page, type Paging } from '../platform/api/paging.js';
import { Settings } from '../platform/config/settings.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import { limitThatFits } from '../platform/database/row-sizes.js';
import { Problem } from '../platform/errors/problem.js';
import { JobQueue } from '../platform/jobs/job-queue.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import type { NewJob } from '../platform/jobs/job.js';
import { auditJobs, partGroup, partJobs } from './audit-jobs.js';
import { AuditPartsRepository } from './audit-parts.repository.js';
import { auditView, findingView, type AuditView, type FindingView } from './audit-schemas.js';
import type { AuditRow, FindingKind } from './audit.entity.js';
import { AuditsRepository } from './audits.repository.js';

interface AuditOptions {
  scheduled: boolean;
  unregistered?: boolean;
}

const LONGEST_POLL_MS = 500;
const FINDINGS_DELETED_AT_ONCE = 5000;

/** Starts audits and keeps their history. `RunAuditJob` runs them. */
@Injectable()
export class AuditsService {
  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly audits: AuditsRepository,
    private readonly parts: AuditPartsRepository,
    private readonly files: FilesRepository,
    private readonly queue: JobQueue,
    private readonly jobs: JobRunner,
  ) {}

  /** Audits run one at a time, so this one may have to wait for its turn. */
  async start({ unregistered }: { unregistered?: boolean } = {}): Promise<AuditView> {
    return auditView(
      await this.database.write((tx) => this.add(tx, { scheduled: false, unregistered })),
    );
  }

  async add(tx: Transaction, options: AuditOptions): Promise<AuditRow> {
    const audit = await this.audits.in(tx).insert(newAudit(options));
    await this.queueNext(tx);
    return audit;
  }

  /** Ends an audit that is unfinished, and gives the next one its turn. */
  async end(tx: Transaction, id: string, status: 'completed' | 'cancelled'): Promise<void> {
    const end = { status, bytesReading: 0, pace: null, finishedAt: Date.now() };
    await this.audits.in(tx).updateUnfinished(id, end);
    await this.queueNext(tx);
  }

  async get(id: string): Promise<AuditView> {
    return auditView(await this.require(id));
  }

  /** Gives the audit once it has ended, or as it stands once nobody is waiting any more. */
  async ended(id: string, isWanted: () => boolean = () => true): Promise<AuditView> {
    for (let pause = 10; ; pause = Math.min(pause * 1.5, LONGEST_POLL_MS)) {
      const audit = await this.get(id);
      if (audit.finishedAt !== null || !isWanted()) return audit;
      if (this.jobs.signal.aborted) {
        const detail = `The service is stopping. The audit goes on when it starts again; see /api/audits/${id}.`;
        throw new Problem('busy', detail);
      }
      await sleep(pause);
    }
  }

  /** Newest first. */
  async list({ limit, cursor = Number.MAX_SAFE_INTEGER }: Paging): Promise<Page<AuditView>> {
    const rows = await this.audits.page(cursor, limit + 1);
    const { items, nextCursor } = pageOf(rows, limit, ({ seq }) => seq);
    return { items: items.map(auditView), nextCursor };
  }

  async findings(
    id: string,
    { limit, cursor = 0, kind }: Paging & { kind?: FindingKind },
  ): Promise<Page<FindingView>> {
    const { seq } = await this.require(id);
    const page = { kind, after: cursor, limit: limit + 1 };
    const count = limitThatFits(await this.audits.findingSizes(seq, page), limit);
    const rows = await this.audits.findingPage(seq, { ...page, limit: count + 1 });
    const { items, nextCursor } = pageOf(rows, count, ({ ordinal }) => ordinal);
    // Version 0.1.0 recorded no names.
    const unnamed = items.flatMap(({ fileId, name }) => (name === null ? (fileId ?? []) : []));
    const files = await this.files.placesOf('id', unnamed);
    const names = new Map(files.map(({ id, name }) => [id, name]));
    for (const item of items) item.name ??= names.get(item.fileId ?? '') ?? null;
    return { items: items.map(findingView), nextCursor };
  }

  /** What was found so far is kept. An audit that has ended stays as it is. */
  async cancel(id: string): Promise<AuditView> {
    const { seq } = await this.require(id);
    await this.database.write(async (tx) => {
      await this.audits.in(tx).locked(id);
      await this.queue.cancel(tx, auditJobs, id);
      await this.queue.cancel(tx, partJobs, partGroup(seq));
      await this.parts.in(tx).deleteAllOf(seq);
      await this.end(tx, id, 'cancelled');
    });
    return this.get(id);
  }

  async remove(id: string): Promise<void> {
    await this.cancel(id);
    // In steps, since an audit of a root that was away has a finding for each of its files.
    for (let isGone = false; !isGone;) {
      await new Promise(setImmediate);
      isGone = await this.database.write(async (tx) => {
        const audits = this.audits.in(tx);
        const audit = await audits.locked(id);
        if (audit && (await audits.deleteFirstFindings(audit.seq, FINDINGS_DELETED_AT_ONCE))) {
          return false;
        }
        await audits.delete(id);
        return true;
      });
    }
  }

  /** Audits that ended before a time, except one that tells the schedule that none is due. */
  expiredIds(endedBefore: number): Promise<string[]> {
    return this.audits.idsOlderThan(endedBefore, Date.now() - (this.settings.auditEvery ?? 0));
  }

  private async queueNext(tx: Transaction): Promise<void> {
    await this.queue.add(tx, auditJobs, await nextAuditJob(this.audits.in(tx)));
  }

  private async require(id: string): Promise<AuditRow> {
    const audit = await this.audits.byId(id);
    if (audit) return audit;
    throw new Problem('not_found', 'No audit has this id. It may have been deleted.');
  }
}

/** Only the oldest unfinished audit has a job, so audits run one at a time across all nodes. */
export async function nextAuditJob(audits: AuditsRepository): Promise<NewJob<string>[]> {
  const audit = await audits.oldestUnfinished();
  return audit ? [{ key: audit.id, data: audit.id }] : [];
}

function newAudit({ scheduled, unregistered }: AuditOptions): Omit<AuditRow, 'seq'> {
  return {
    id: randomId(),
    status: 'queued',
    scheduled,
    progress: {
      phase: 'stored',
      after: '',
      lastFileSeq: 0,
      counts: {
        ok: 0,
        changed: 0,
        missing: 0,
        unreachable: 0,
        untracked: 0,
        ...(unregistered && { unregistered: 0 }),
      },
      totalFiles: 0,
      totalBytes: 0,
      doneBytes: 0,
      warnings: [],
    },
    bytesReading: 0,
    pace: null,
    createdAt: Date.now(),
    finishedAt: null,
  };
}
