import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { FilesRepository } from '../../files/files.repository.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { Roots } from '../../platform/storage/roots.js';
import { BatchesRepository } from '../batches.repository.js';
import { EntriesRepository } from '../entries.repository.js';
import { CopyJudge } from '../extras/copy-judge.js';
import { Episodes } from '../feeds/episodes.js';
import { IngestScheduler, transferJobs } from '../ingest-scheduler.js';
import type { BatchKey, IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import { PrivateEntries } from '../private-entries.js';
import { BatchCommitter } from '../transfer/batch-committer.js';
import { BatchRun } from '../transfer/batch-run.js';
import { Locator } from '../transfer/locator.js';
import { RunMemory } from '../transfer/run-memory.js';
import { SourceReader } from '../transfer/source-reader.js';
import { TwinFinder } from '../transfer/twin-finder.js';

/** The second phase of an ingest: registers the files of one batch of entries. */
@Injectable()
@HandlesJobs(transferJobs)
export class TransferBatchJob implements JobHandler<BatchKey> {
  private readonly memories = new LRUCache<string, RunMemory>({ max: transferJobs.concurrency });

  constructor(
    private readonly ingests: IngestsRepository,
    private readonly entries: EntriesRepository,
    private readonly batches: BatchesRepository,
    private readonly files: FilesRepository,
    private readonly scheduler: IngestScheduler,
    private readonly roots: Roots,
    private readonly reader: SourceReader,
    private readonly judge: CopyJudge,
    private readonly episodes: Episodes,
    private readonly twins: TwinFinder,
    private readonly privateEntries: PrivateEntries,
    private readonly committer: BatchCommitter,
    private readonly looseKeys: LooseKeys,
  ) {}

  findWork(): Promise<NewJob<BatchKey>[]> {
    return this.scheduler.due(transferJobs);
  }

  async run(job: Job<BatchKey>): Promise<void> {
    const { entries, files, reader, judge, episodes, twins, committer, looseKeys } = this;
    const { privateEntries } = this;
    // In this order, a batch from before a retry never goes with the ingest from after it.
    const ingest = await this.ingests.bySeq(job.data.ingest);
    const batch = await this.batches.byKey(job.data);
    if (!batch || !ingest) return;
    const tools = { entries, files, reader, judge, episodes, twins, committer, looseKeys };
    await new BatchRun(
      { ...tools, privateEntries },
      ingest,
      batch,
      this.memoryOf(ingest),
      job,
    ).run();
  }

  private memoryOf({ id, seq, options, report, progress }: IngestRow): RunMemory {
    // A dry run hands its id on, and a deleted ingest its `seq`.
    const key = `${id} ${seq} ${progress.retries}`;
    const memory =
      this.memories.get(key) ?? new RunMemory(new Locator(options, report.dialect, this.roots));
    this.memories.set(key, memory);
    return memory;
  }
}
