import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { FilesRepository } from '../../files/files.repository.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { Roots } from '../../platform/storage/roots.js';
import { CopyJudge } from '../extras/copy-judge.js';
import { Episodes } from '../feeds/episodes.js';
import { IngestScheduler, transferJobs } from '../ingest-scheduler.js';
import type { BatchKey, IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import { BatchCommitter } from '../transfer/batch-committer.js';
import { BatchRun } from '../transfer/batch-run.js';
import { Locator } from '../transfer/locator.js';
import { SourceReader } from '../transfer/source-reader.js';

/** The second phase of an ingest: registers the files of one batch of entries. */
@Injectable()
@HandlesJobs(transferJobs)
export class TransferBatchJob implements JobHandler<BatchKey> {
  /** A locator remembers folder listings, which must not outlive a run of the ingest. */
  private readonly locators = new LRUCache<string, Locator>({ max: transferJobs.concurrency });

  constructor(
    private readonly ingests: IngestsRepository,
    private readonly files: FilesRepository,
    private readonly scheduler: IngestScheduler,
    private readonly roots: Roots,
    private readonly reader: SourceReader,
    private readonly judge: CopyJudge,
    private readonly episodes: Episodes,
    private readonly committer: BatchCommitter,
    private readonly looseKeys: LooseKeys,
  ) {}

  findWork(): Promise<NewJob<BatchKey>[]> {
    return this.scheduler.due(transferJobs);
  }

  async run(job: Job<BatchKey>): Promise<void> {
    const { ingests, files, reader, judge, episodes, committer, looseKeys } = this;
    const batch = await ingests.batch(job.data);
    const ingest = batch && (await ingests.bySeq(batch.ingest));
    if (!batch || !ingest) return;
    const tools = { ingests, files, reader, judge, episodes, committer, looseKeys };
    await new BatchRun(tools, ingest, batch, this.locatorFor(ingest), job).run();
  }

  private locatorFor({ id, options, report, progress }: IngestRow): Locator {
    const key = `${id} ${progress.retries}`;
    const locator = this.locators.get(key) ?? new Locator(options, report.dialect, this.roots);
    this.locators.set(key, locator);
    return locator;
  }
}
