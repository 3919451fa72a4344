import { Injectable } from '@nestjs/common';
import { isFinished } from '../../platform/api/job-status.js';
import { Database, type Transaction } from '../../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { needsCollecting } from '../collecting/collecting.js';
import { Collector } from '../collecting/collector.js';
import type { ReadPlaylist } from '../collecting/draft-streams.js';
import { collectJobs, IngestScheduler } from '../ingest-scheduler.js';
import type { IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';

/** Makes or updates an ingest's collections, once every entry has an outcome. */
@Injectable()
@HandlesJobs(collectJobs)
export class CollectJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly collector: Collector,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(collectJobs);
  }

  async run(job: Job<number>): Promise<void> {
    for (let prepared: ReadPlaylist | undefined; ;) {
      const ingest = await this.database.write((tx) => this.step(tx, job, prepared));
      if (!ingest) return;
      prepared = await this.collector.prepare(ingest);
      await new Promise(setImmediate);
      job.signal.throwIfAborted();
      this.database.requireRoom();
    }
  }

  /** Gives the ingest if there is more to do. */
  private async step(
    tx: Transaction,
    job: Job<number>,
    prepared?: ReadPlaylist,
  ): Promise<IngestRow | null> {
    await job.confirm(tx);
    const ingest = await this.ingests.in(tx).bySeq(job.data);
    if (
      !ingest ||
      isFinished(ingest) ||
      ingest.progress.undo ||
      !needsCollecting(ingest.progress)
    ) {
      return null;
    }
    await this.collector.step(tx, ingest, prepared);
    if (needsCollecting(ingest.progress)) {
      await this.ingests.in(tx).save(ingest);
      return ingest;
    }
    await job.finish(tx);
    await this.scheduler.advance(tx, ingest);
    return null;
  }
}
