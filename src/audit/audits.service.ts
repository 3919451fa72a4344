import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { pageOf, type Page, type Paging } from '../platform/api/paging.js';
import { Database } from '../platform/database/database.js';
import { AuditRow, FindingRow, type FindingKind } from './audit.entity.js';
import { randomId } from '../platform/database/keys.js';
import type { Session } from '../platform/database/session.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { Problem } from '../platform/errors/problem.js';
import { auditView, findingView, type AuditView, type FindingView } from './audit-schemas.js';

export const AUDIT_JOB = 'audit';

const LONGEST_POLL_MS = 500;
const FINDINGS_DELETED_AT_ONCE = 5000;

/** Starts audits and keeps their history. `AuditRunner` does the reading. */
@Injectable()
export class AuditsService {
  constructor(
    private readonly database: Database,
    private readonly jobs: Jobs,
  ) {}

  /** Audits run one at a time, so this one may have to wait for its turn. */
  async start(): Promise<AuditView> {
    const audit = await this.database.write((tx) => queueAudit(tx, { scheduled: false }));
    this.jobs.wake(AUDIT_JOB);
    return auditView(audit);
  }

  async get(id: string): Promise<AuditView> {
    return auditView(await requireAudit(this.database.read, id));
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
    const clause = 'WHERE seq < ? ORDER BY seq DESC LIMIT ?';
    const rows = await this.database.read.select(AuditRow, clause, [cursor, limit + 1]);
    const { items, nextCursor } = pageOf(rows, limit, ({ seq }) => seq);
    return { items: items.map(auditView), nextCursor };
  }

  async findings(
    id: string,
    { limit, cursor = 0, kind }: Paging & { kind?: FindingKind },
  ): Promise<Page<FindingView>> {
    const { seq } = await requireAudit(this.database.read, id);
    const rows = await this.database.read.select(
      FindingRow,
      `WHERE audit = ? AND ordinal > CAST(? AS bigint) ${kind ? 'AND kind = ?' : ''} ORDER BY ordinal LIMIT ?`,
      [seq, cursor, ...(kind ? [kind] : []), limit + 1],
    );
    const { items, nextCursor } = pageOf(rows, limit, ({ ordinal }) => ordinal);
    return { items: items.map(findingView), nextCursor };
  }

  /** What was found so far is kept. An audit that has ended stays as it is. */
  async cancel(id: string): Promise<AuditView> {
    const end = { status: 'cancelled', owner: null, bytesReading: 0 } as const;
    const unfinished = 'WHERE id = ? AND finished_at IS NULL';
    await this.database.write((tx) =>
      tx.update(AuditRow, { ...end, finishedAt: Date.now() }, unfinished, [id]),
    );
    return this.get(id);
  }

  async remove(id: string): Promise<void> {
    await this.cancel(id);
    // In steps, since an audit of a root that was away has a finding for each of its files.
    const someFindings = `DELETE FROM findings WHERE (audit, ordinal) IN (
      SELECT audit, ordinal FROM findings WHERE audit = (SELECT seq FROM audits WHERE id = ?)
      LIMIT ${FINDINGS_DELETED_AT_ONCE})`;
    while ((await this.database.write((tx) => tx.run(someFindings, [id]))) > 0) {
      await new Promise(setImmediate);
    }
    await this.database.write((tx) => tx.run('DELETE FROM audits WHERE id = ?', [id]));
  }
}

export async function queueAudit(
  tx: Session,
  { scheduled }: { scheduled: boolean },
): Promise<AuditRow> {
  const audit: AuditRow = {
    seq: await tx.nextSeq(AuditRow),
    id: randomId(),
    status: 'queued',
    scheduled,
    owner: null,
    progress: {
      phase: 'stored',
      after: '',
      lastFileSeq: 0,
      counts: { ok: 0, changed: 0, missing: 0, unreachable: 0, untracked: 0 },
      totalFiles: 0,
      totalBytes: 0,
      doneBytes: 0,
      warnings: [],
    },
    bytesReading: 0,
    createdAt: Date.now(),
    finishedAt: null,
  };
  await tx.insert(AuditRow, [audit]);
  return audit;
}

async function requireAudit(session: Session, id: string): Promise<AuditRow> {
  const audit = await session.first(AuditRow, 'WHERE id = ?', [id]);
  if (audit) return audit;
  throw new Problem('not_found', 'No audit has this id. /api/audits lists those that are kept.');
}
