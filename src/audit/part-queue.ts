import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { NodesRepository } from '../platform/cluster/nodes.repository.js';
import { Settings } from '../platform/config/settings.js';
import { Database } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import { JobQueue } from '../platform/jobs/job-queue.js';
import type { Job } from '../platform/jobs/job.js';
import { partJob, partJobs } from './audit-jobs.js';
import { AuditPartsRepository, type PartState } from './audit-parts.repository.js';
import type { AuditPartRow, AuditRow } from './audit.entity.js';
import { AuditsRepository } from './audits.repository.js';
import { holdAudit } from './hold-audit.js';
import { firstPartOf } from './paced-reader.js';
import type { Batch, ReadingPhase } from './phase.js';

/** Enough that a worker finds its next part waiting. */
const UNREAD_PER_WORKER = 4;
/** How far the other workers go ahead of one that is reading a huge file. */
const MOST_PARTS = 1000;
const SHORTEST_POLL_MS = 10;
const LONGEST_POLL_MS = 200;

type Position = Pick<AuditRow, 'id' | 'seq' | 'progress'>;

/** Hands a phase's reading to all workers, and gives what they found in the order of the files. */
@Injectable()
export class PartQueue {
  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly audits: AuditsRepository,
    private readonly parts: AuditPartsRepository,
    private readonly nodes: NodesRepository,
    private readonly queue: JobQueue,
  ) {}

  /** `audit` is in this phase. Each batch must be recorded before the next is asked for. */
  async *batches(job: Job<string>, audit: AuditRow, phase: ReadingPhase): AsyncGenerator<Batch> {
    const progress = { ...audit.progress };
    let isAllQueued = false;
    for (let pause = SHORTEST_POLL_MS; ;) {
      const parts = await this.parts.states(audit.seq);
      if (isAllQueued && parts.length === 0) return;
      isAllQueued ||= await this.topUp(
        job,
        { id: audit.id, seq: audit.seq, progress },
        phase,
        parts,
      );
      const first = parts[0]?.isRead ? await this.parts.byId(parts[0].id) : null;
      if (first?.outcomes) {
        const { id, lastItem, bytesRead, outcomes } = first;
        yield { after: lastItem, bytes: bytesRead, outcomes, part: id };
        progress.after = lastItem;
        pause = SHORTEST_POLL_MS;
      } else if (!isAllQueued || parts.length > 0) {
        await sleep(pause, null, { signal: job.signal });
        pause = Math.min(pause * 1.5, LONGEST_POLL_MS);
      }
    }
  }

  /** Queues the next few parts if they are running out. Gives whether the phase has no more. */
  private async topUp(
    job: Job<string>,
    audit: Position,
    phase: ReadingPhase,
    parts: PartState[],
  ): Promise<boolean> {
    const wanted = UNREAD_PER_WORKER * Math.max(1, await this.nodes.countWorkers());
    const unread = parts.filter(({ isRead }) => !isRead).length;
    if (unread > wanted / 2) return false;
    const count = Math.min(wanted - unread, MOST_PARTS - parts.length);
    // Outside the transaction, since finding the next files can mean passing over millions.
    const planned = await this.plan(audit, phase, parts.at(-1), count);
    if (planned.length > 0) {
      await this.database.write(async (tx) => {
        await holdAudit(tx, job, this.audits, audit);
        const last = (await this.parts.in(tx).states(audit.seq)).at(-1);
        if (last?.id !== parts.at(-1)?.id) throw new Error('Another job planned these parts.');
        await this.parts.in(tx).insert(planned);
        await this.queue.add(tx, partJobs, planned.map(partJob));
      });
    }
    return planned.length < count;
  }

  private async plan(
    { seq, progress }: Position,
    phase: ReadingPhase,
    last: PartState | undefined,
    count: number,
  ): Promise<AuditPartRow[]> {
    const planned: AuditPartRow[] = [];
    while (planned.length < count) {
      const { lastItem: after = progress.after, ordinal = 0 } = planned.at(-1) ?? last ?? {};
      const next = await phase.itemsAfter(after, progress.lastFileSeq);
      const items = firstPartOf(next, this.settings.auditRate).map(({ key }) => key);
      const lastItem = items.at(-1);
      if (lastItem === undefined) break;
      const place = { id: randomId(), audit: seq, ordinal: ordinal + 1 };
      planned.push({ ...place, items, lastItem, bytesRead: 0, outcomes: null });
    }
    return planned;
  }
}
