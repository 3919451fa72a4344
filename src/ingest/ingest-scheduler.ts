import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { isFinished } from '../platform/api/job-status.js';
import { NodesRepository } from '../platform/cluster/nodes.repository.js';
import type { Transaction } from '../platform/database/database.js';
import { JobQueue } from '../platform/jobs/job-queue.js';
import { JobLost, type JobKind, type NewJob } from '../platform/jobs/job.js';
import { BatchesRepository } from './batches.repository.js';
import { needsCollecting } from './collecting/collecting.js';
import { needsPublishing } from './feeds/feed-progress.js';
import {
  BATCH_ENTRIES,
  type BatchKey,
  type BatchRow,
  type EntryRow,
  type IngestRow,
} from './ingest.entity.js';
import { IngestsRepository } from './ingests.repository.js';

/** A transaction over more would hold up serving on SQLite. */
export const ENTRIES_AT_ONCE = 2000;

/** Fewer than a worker can run, so that one slow old server never holds up other ingests. */
const BATCHES_PER_WORKER = 2;
/** Bounds a search for lost jobs. Later ingests get their turn as these end. */
const INGESTS_CHECKED = 50;

/** The data is the ingest's `seq`. */
export const readJobs: JobKind<number> = { name: 'read-manifest', concurrency: 3 };
export const transferJobs: JobKind<BatchKey> = {
  name: 'transfer-batch',
  concurrency: 8,
  groupConcurrency: BATCHES_PER_WORKER,
  spareSlots: 24,
};

/** The data of these is the ingest's `seq` too. */
export const listJobs: JobKind<number> = { name: 'list-folder', concurrency: 2 };
/** Many at once, since each mostly waits for its server. */
export const pageJobs: JobKind<number> = { name: 'fetch-page', concurrency: 32 };
export const collectJobs: JobKind<number> = { name: 'make-collections', concurrency: 4 };
export const publishJobs: JobKind<number> = { name: 'publish-feed', concurrency: 2 };
export const reopenJobs: JobKind<number> = { name: 'reopen-entries', concurrency: 1 };
export const undoJobs: JobKind<number> = { name: 'undo-ingest', concurrency: 1 };

const KINDS: JobKind[] = [
  readJobs,
  transferJobs,
  listJobs,
  pageJobs,
  collectJobs,
  publishJobs,
  reopenJobs,
  undoJobs,
];

/**
 * Keeps an ingest's status and its jobs in step with the work that it has left. Only its next few
 * batches are in the queue, and each new one joins at the back, so ingests take turns.
 */
@Injectable()
export class IngestScheduler {
  constructor(
    private readonly ingests: IngestsRepository,
    private readonly batches: BatchesRepository,
    private readonly nodes: NodesRepository,
    private readonly queue: JobQueue,
  ) {}

  /** Makes work of pending entries, which must be in order. */
  async addBatches(
    tx: Transaction,
    ingest: number,
    entries: Pick<EntryRow, 'ordinal' | 'identity'>[],
  ): Promise<void> {
    const batches: BatchRow[] = [];
    for (const repeats of [false, true]) {
      const ordinals = entries
        .filter(({ identity }) => (identity === null) === repeats)
        .map(({ ordinal }) => ordinal);
      for (let start = 0; start < ordinals.length; start += BATCH_ENTRIES) {
        const run = ordinals.slice(start, start + BATCH_ENTRIES);
        const range = { firstOrdinal: Math.min(...run), lastOrdinal: Math.max(...run) };
        batches.push({ ingest, repeats, ...range, bytesMoving: 0 });
      }
    }
    await this.batches.in(tx).insert(batches);
  }

  /** Saves an unfinished ingest and queues its next jobs, or ends it if nothing is left to do. */
  async advance(tx: Transaction, ingest: IngestRow): Promise<void> {
    const next = await nextJobs(this.batches.in(tx), this.nodes.in(tx), ingest);
    if (next.size === 0) {
      const hasFailures = ingest.progress.counts.failed > 0;
      ingest.status = ingest.report.error ? 'failed' : hasFailures ? 'partial' : 'completed';
      ingest.finishedAt = Date.now();
    }
    await this.ingests.in(tx).save(ingest);
    for (const [kind, jobs] of next) await this.queue.add(tx, kind, jobs);
  }

  /**
   * Locks the ingest that a job began with, and gives it as it is now. Holding the job is not
   * enough: one that a worker found due can be added just after a cancellation.
   */
  async stillRunning(tx: Transaction, { seq, id, progress }: IngestRow): Promise<IngestRow> {
    const ingest = await this.ingests.in(tx).bySeq(seq);
    const isSameRun = ingest?.id === id && ingest.progress.retries === progress.retries;
    if (!isSameRun || isFinished(ingest) || ingest.progress.undo) throw new JobLost();
    return ingest;
  }

  /** Its jobs can commit nothing more. An ingest that has ended keeps its status. */
  async cancel(tx: Transaction, ingest: IngestRow): Promise<IngestRow> {
    if (!isFinished(ingest)) {
      for (const kind of KINDS) await this.queue.cancel(tx, kind, String(ingest.seq));
      await this.batches.in(tx).deleteAll(ingest.seq);
      Object.assign(ingest, { status: 'cancelled', finishedAt: Date.now() });
    }
    await this.ingests.in(tx).save(ingest);
    return ingest;
  }

  /** The jobs of one kind that unfinished ingests should have. */
  async due<Data>(kind: JobKind<Data>): Promise<NewJob<Data>[]> {
    const jobs: NewJob[] = [];
    for (const ingest of await this.ingests.oldestUnfinished(INGESTS_CHECKED)) {
      const next = (await nextJobs(this.batches, this.nodes, ingest)).get(kind);
      // A commit between these reads could put repeats before their entries. It queues its own jobs.
      if (next && isAsFarAs(ingest, await this.ingests.bySeq(ingest.seq))) jobs.push(...next);
    }
    return jobs as NewJob<Data>[];
  }
}

const isAsFarAs = (before: IngestRow, now: IngestRow | null): boolean =>
  before.spoolKey === now?.spoolKey && isDeepStrictEqual(before.progress, now.progress);

export const needsFolderListing = ({ options, progress, report }: IngestRow): boolean =>
  options.unlisted !== undefined &&
  !progress.isFolderListed &&
  // A manifest that is the wrong file altogether should publish nothing.
  (report.error === null || progress.counts.total > 0);

/** The order of an ingest's work. Empty only if none is left. */
async function nextJobs(
  waiting: BatchesRepository,
  nodes: NodesRepository,
  ingest: IngestRow,
): Promise<Map<JobKind, NewJob[]>> {
  const { seq, spoolKey, options, progress, report } = ingest;
  const itself = [{ key: String(seq), data: seq }];
  if (progress.undo) return new Map([[undoJobs, itself]]);
  if (progress.reopenedUpTo !== undefined) return new Map([[reopenJobs, itself]]);
  if (progress.paging?.next) return new Map([[pageJobs, itself]]);
  // Only the whole manifest shows whether two episodes share an address, or a file has a private role.
  const needsWhole = report.dialect === 'feed' || options.privateRoles !== undefined;
  if (spoolKey !== null && needsWhole) return new Map([[readJobs, itself]]);

  const limit = BATCHES_PER_WORKER * Math.max(1, await nodes.countWorkers());
  const firsts = await waiting.first(seq, false, limit);
  const jobs = new Map<JobKind, NewJob[]>();
  if (spoolKey !== null) jobs.set(readJobs, itself);
  // Only once the manifest's files have been found is it known which are left in the folder.
  else if (firsts.length === 0 && needsFolderListing(ingest)) jobs.set(listJobs, itself);

  // Repeats wait for the entries that they repeat, and copies for every possible original.
  const doneBefore = firsts[0]?.firstOrdinal ?? Infinity;
  const copiesWait = progress.hasCopies && jobs.size + firsts.length > 0;
  const repeats = copiesWait ? [] : await waiting.first(seq, true, limit);
  const batches = [...firsts, ...repeats.filter(({ lastOrdinal }) => lastOrdinal < doneBefore)];
  if (batches.length > 0) jobs.set(transferJobs, transfersOf(batches, limit));
  if (jobs.size === 0 && needsCollecting(progress)) jobs.set(collectJobs, itself);
  if (jobs.size === 0 && needsPublishing(ingest)) jobs.set(publishJobs, itself);
  return jobs;
}

function transfersOf(batches: BatchRow[], limit: number): NewJob<BatchKey>[] {
  return batches
    .sort((a, b) => a.firstOrdinal - b.firstOrdinal)
    .slice(0, limit)
    .map(({ ingest, repeats, firstOrdinal }) => ({
      key: `${ingest} ${firstOrdinal} ${repeats ? 'repeats' : 'entries'}`,
      group: String(ingest),
      data: { ingest, repeats, firstOrdinal },
      // A short manifest does not wait behind long ones.
      priority: firstOrdinal === 1 ? 1 : 0,
    }));
}
