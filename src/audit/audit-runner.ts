import { setMaxListeners } from 'node:events';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { timings } from '../platform/config/timings.js';
import { Settings } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import {
  auditPhases,
  AuditRow,
  FindingRow,
  type AuditPhase,
  type AuditProgress,
} from './audit.entity.js';
import type { Session } from '../platform/database/session.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { ThisNode, UNOWNED } from '../platform/cluster/this-node.js';
import { Log } from '../platform/logging/log.js';
import { AUDIT_JOB } from './audits.service.js';
import { InPlacePhase } from './in-place-phase.js';
import { PacedReader } from './paced-reader.js';
import type { Batch, Phase } from './phase.js';
import { StoredPhase } from './stored-phase.js';
import { UntrackedPhase } from './untracked-phase.js';

/** How often progress within a batch is saved, which is also when a cancellation is noticed. */
const PULSE_MS = timings.saveProgress;

/** The audit was cancelled, or another node took it over. */
class ClaimLost extends Error {}

/** Runs the oldest unfinished audit. Each batch is recorded with the place to go on from. */
@Injectable()
export class AuditRunner implements OnModuleInit {
  private readonly phases: Record<AuditPhase, Phase>;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly node: ThisNode,
    private readonly jobs: Jobs,
    private readonly log: Log,
    stored: StoredPhase,
    inPlace: InPlacePhase,
    untracked: UntrackedPhase,
  ) {
    this.phases = { stored, 'in-place': inPlace, untracked };
  }

  onModuleInit(): void {
    this.jobs.define({ name: AUDIT_JOB, concurrency: 1, step: (signal) => this.step(signal) });
  }

  private async step(stopping: AbortSignal): Promise<boolean> {
    const audit = await this.claim();
    if (!audit) return false;
    const ended = new AbortController();
    const signal = AbortSignal.any([stopping, ended.signal]);
    setMaxListeners(0, signal);
    const reader = new PacedReader(this.settings.auditRate, signal);
    const pulse = setInterval(() => {
      this.database
        .write((tx) => this.save(tx, audit, { bytesReading: reader.bytesRead }))
        .catch((error: unknown) => ended.abort(error));
    }, PULSE_MS);
    try {
      await this.run(audit, reader);
    } catch (error) {
      const cause: unknown = signal.aborted ? signal.reason : error;
      if (!(cause instanceof ClaimLost)) throw cause;
    } finally {
      clearInterval(pulse);
      ended.abort();
    }
    return true;
  }

  private async claim(): Promise<AuditRow | null> {
    const nextIn = (session: Session): Promise<AuditRow | null> =>
      session.first(
        AuditRow,
        `WHERE seq = (SELECT MIN(seq) FROM audits WHERE finished_at IS NULL)
         AND (owner = ? OR ${UNOWNED})`,
        [this.node.id],
      );
    if (!(await nextIn(this.database.read))) return null;
    return this.database.write(async (tx) => {
      const audit = await nextIn(tx);
      if (!audit) return null;
      if (audit.status === 'queued') Object.assign(audit.progress, await extentOf(tx));
      const claim = { status: 'running', owner: this.node.id, progress: audit.progress } as const;
      await tx.update(AuditRow, { ...claim, bytesReading: 0 }, 'WHERE id = ?', [audit.id]);
      return audit;
    });
  }

  private async run(audit: AuditRow, reader: PacedReader): Promise<void> {
    let { progress } = audit;
    for (const phase of auditPhases.slice(auditPhases.indexOf(progress.phase))) {
      if (phase !== progress.phase) progress = { ...progress, phase, after: '' };
      for await (const batch of this.phases[phase].batches(progress, reader)) {
        reader.signal.throwIfAborted();
        reader.bytesRead = 0;
        progress = await this.database.write((tx) => this.record(tx, audit, progress, batch));
      }
    }
    await this.database.write((tx) =>
      this.save(tx, audit, { status: 'completed', owner: null, finishedAt: Date.now() }),
    );
    const { counts, warnings } = progress;
    const isClean = findingsIn(progress) === 0 && warnings.length === 0;
    if (isClean) this.log.info('an audit found every file intact', { id: audit.id, counts });
    else this.log.warn('an audit found faults', { id: audit.id, counts, warnings });
  }

  private async record(
    tx: Session,
    audit: AuditRow,
    before: AuditProgress,
    batch: Batch,
  ): Promise<AuditProgress> {
    const { ok, findings, warnings = [] } = await batch.settle(tx);
    const progress = structuredClone(before);
    progress.after = batch.after;
    progress.doneBytes += batch.bytes;
    progress.warnings.push(...warnings);
    progress.counts.ok += ok;
    for (const { kind } of findings) progress.counts[kind] += 1;
    await this.save(tx, audit, { progress, bytesReading: 0 });
    const first = findingsIn(before) + 1;
    await tx.insert(
      FindingRow,
      findings.map((finding, n) => ({ ...finding, audit: audit.seq, ordinal: first + n })),
    );
    return progress;
  }

  private async save(tx: Session, { id }: AuditRow, changes: Partial<AuditRow>): Promise<void> {
    const changed = await tx.update(AuditRow, changes, 'WHERE id = ? AND owner = ?', [
      id,
      this.node.id,
    ]);
    if (changed === 0) throw new ClaimLost();
  }
}

function findingsIn({ counts }: AuditProgress): number {
  return counts.changed + counts.missing + counts.unreachable + counts.untracked;
}

async function extentOf(tx: Session): Promise<Partial<AuditProgress>> {
  const number = async (sql: string): Promise<number> => (await tx.value<number>(sql)) ?? 0;
  return {
    lastFileSeq: await number('SELECT MAX(seq) FROM files'),
    totalFiles: await number('SELECT COUNT(*) FROM files'),
    totalBytes:
      (await number('SELECT SUM(size) FROM blobs')) +
      (await number('SELECT SUM(size) FROM files WHERE blob_key IS NULL')),
  };
}
