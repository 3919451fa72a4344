import { Injectable } from '@nestjs/common';
import { Aliases } from '../../files/aliases/aliases.js';
import { Blobs } from '../../files/blobs/blobs.js';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { inLaterSecond } from '../../files/change-time.js';
import { FileWrites } from '../../files/file-writes.js';
import { FilesRepository } from '../../files/files.repository.js';
import { Database, type Transaction } from '../../platform/database/database.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { JobLost, type Job } from '../../platform/jobs/job.js';
import { Log } from '../../platform/logging/log.js';
import { BatchesRepository } from '../batches.repository.js';
import { countWarning, uncountWarning } from '../count-warning.js';
import { EntriesRepository, type EntryOutcome } from '../entries.repository.js';
import { expectedBytes } from '../entry-bounds.js';
import { EntryPathsRepository } from '../entry-paths.repository.js';
import { episodeOf } from '../feeds/episodes.js';
import type { EpisodeRow } from '../feeds/feed.entity.js';
import { FeedsRepository } from '../feeds/feeds.repository.js';
import { noteRefusedHost } from '../hosts-to-allow.js';
import { IngestScheduler } from '../ingest-scheduler.js';
import type { BatchRow, IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import { PlannedAliasesRepository } from '../planned-aliases.repository.js';
import { UNKNOWN_SIZE } from './guess.js';
import { bytesCopiedIn } from './plan-warnings.js';
import { formerOutcome, outcomeOf, type Outcome } from './outcome.js';
import { Registration } from './registration.js';
import type { Transferred } from './task.js';

export interface Delivery {
  job: Job;
  ingest: IngestRow;
  batch: BatchRow;
  items: Transferred[];
  bytesMoving: number;
  /** No other entry of the batch is left. */
  isLast: boolean;
}

/** Errors that say nothing about an entry. The batch waits, and is tried again. */
export const isOutage = (error: unknown): boolean =>
  isProblem(error, 'database_unavailable', 'storage_unavailable', 'busy');

/** Commits files and their entries' outcomes together, if this worker still holds the batch's job. */
@Injectable()
export class BatchCommitter {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly entries: EntriesRepository,
    private readonly paths: EntryPathsRepository,
    private readonly batches: BatchesRepository,
    private readonly scheduler: IngestScheduler,
    private readonly feeds: FeedsRepository,
    private readonly files: FilesRepository,
    private readonly writes: FileWrites,
    private readonly aliases: Aliases,
    private readonly planned: PlannedAliasesRepository,
    private readonly blobs: Blobs,
    private readonly looseKeys: LooseKeys,
    private readonly log: Log,
  ) {}

  /** Releases the items' keys whatever happens. Gives the ordinals to be transferred again. */
  async commit(delivery: Delivery): Promise<number[]> {
    const { items } = delivery;
    let outcomes: Outcome[] | Problem;
    try {
      outcomes = await this.register(delivery);
    } catch (error) {
      if (error instanceof JobLost || isOutage(error)) throw error;
      outcomes = this.asEntryProblem(error);
    } finally {
      await this.looseKeys.release(items.flatMap(({ keys }) => keys));
    }
    if (isProblem(outcomes)) {
      // Giving up the bytes has made room to say so, if a full disk was the cause.
      const problem = outcomes;
      const failures = items.map((item) =>
        item.attempt.kind === 'registered'
          ? formerOutcome(item, item.attempt)
          : outcomeOf(item, 'failed', problem),
      );
      await this.database.write(async (tx) => {
        await delivery.job.confirm(tx);
        await this.record(tx, delivery, failures);
      });
      return [];
    }
    return outcomes.filter(({ status }) => status === 'pending').map(({ item }) => item.ordinal);
  }

  asEntryProblem(error: unknown): Problem {
    if (isProblem(error)) return error;
    this.log.error('an entry failed unexpectedly', { error });
    return new Problem('internal_error', "Something went wrong. The service's log has the cause.");
  }

  private register(delivery: Delivery): Promise<Outcome[]> {
    const { job, items, ingest } = delivery;
    const { files, writes, aliases } = this;
    const written = items
      .flatMap(({ attempt, renditions }) => [attempt, ...renditions])
      .flatMap((attempt) => (attempt.kind === 'seen' && attempt.sourceInfo.content?.blob) || []);
    const commit = (): Promise<Outcome[]> =>
      this.blobs.commit(written, async (tx, adopt) => {
        await job.confirm(tx);
        const planned = this.planned.in(tx);
        const tools = { tx, adopt, files: files.in(tx), writes, aliases, planned };
        const outcomes = await Registration.run(tools, items, ingest);
        if (!ingest.options.dryRun)
          await this.feeds.in(tx).saveEpisodes(outcomes.flatMap(episodeRow));
        await this.record(tx, delivery, outcomes);
        return outcomes;
      });
    return inLaterSecond(commit);
  }

  private async record(tx: Transaction, delivery: Delivery, outcomes: Outcome[]): Promise<void> {
    const { job, batch, bytesMoving, isLast } = delivery;
    const ingest = await this.scheduler.stillRunning(tx, delivery.ingest);
    const settled = outcomes.filter(({ status }) => status !== 'pending');
    await this.entries.in(tx).saveOutcomes(ingest.seq, settled.map(entryOutcome));
    await this.paths.in(tx).save(
      ingest.seq,
      settled.flatMap(({ item }) => item.paths),
    );
    for (const outcome of settled) count(ingest, outcome);
    if (isLast && settled.length === outcomes.length) {
      await this.batches.in(tx).delete(batch);
      await job.finish(tx);
      await this.scheduler.advance(tx, ingest);
    } else {
      await this.batches.in(tx).saveBytesMoving(batch, bytesMoving);
      await this.ingests.in(tx).save(ingest);
    }
  }
}

function episodeRow({ item: { attempt }, plans }: Outcome): EpisodeRow[] {
  if (attempt.kind !== 'seen' || attempt.task.isRepeat || plans.length === 0) return [];
  const episode = episodeOf(attempt.task);
  return episode === null ? [] : [{ sourceKey: attempt.sourceInfo.key, episode }];
}

const unlessEmpty = <Item>(items: Item[]): Item[] | null => (items.length > 0 ? items : null);

function entryOutcome({ item, status, fileId, error, warnings, aliases }: Outcome): EntryOutcome {
  const lists = { warnings: unlessEmpty(warnings), aliases: unlessEmpty(aliases) };
  return { ordinal: item.ordinal, status, fileId, error, ...lists };
}

function count({ progress }: IngestRow, { item, status, warnings, plans }: Outcome): void {
  const { counts, bytes, space } = progress;
  counts.pending -= 1;
  counts[status] += 1;
  if (item.attempt.kind === 'failed') noteRefusedHost(progress, item.attempt.problem);
  if (item.attempt.kind !== 'registered') {
    // The true size takes the place of the declared one, and an entry without a file has none.
    const size = Math.max(0, plans[0]?.file.size ?? 0);
    bytes.total += size - expectedBytes(item.entry);
    if (!space) bytes.done += size;
  }
  for (const { code } of warnings) countWarning(progress.warnings, code, item.entry.line);
  for (const { code } of item.formerWarnings) uncountWarning(progress.warnings, code);
  if (warnings.some(({ code }) => code === 'mode_changed')) {
    const tally = progress.warnings.find(({ kind }) => kind === 'mode_changed');
    if (tally) tally.bytes = (tally.bytes ?? 0) + bytesCopiedIn(plans);
  }
  for (const { file, needsSpace } of plans) {
    if (!space || !needsSpace) continue;
    if (file.size === UNKNOWN_SIZE) space.unknownSizes += 1;
    else space.needed += file.size;
  }
}
