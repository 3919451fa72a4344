import { Injectable } from '@nestjs/common';
import { isFinished } from '../../platform/api/job-status.js';
import { Database } from '../../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { EntryReopener } from '../entry-reopener.js';
import { IngestScheduler, reopenJobs } from '../ingest-scheduler.js';
import { IngestsRepository } from '../ingests.repository.js';

/** Goes on with a retry that has too many entries for one transaction. */
@Injectable()
@HandlesJobs(reopenJobs)
export class ReopenEntriesJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly reopener: EntryReopener,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(reopenJobs);
  }

  /** Each step is a job of its own, so that retries take turns. */
  run(job: Job<number>): Promise<void> {
    return this.database.write(async (tx) => {
      await job.confirm(tx);
      const ingest = await this.ingests.in(tx).bySeq(job.data);
      await job.finish(tx);
      const after = ingest?.progress.reopenedUpTo;
      if (!ingest || after === undefined || isFinished(ingest) || ingest.progress.undo) return;
      await this.reopener.step(tx, ingest, after);
      await this.scheduler.advance(tx, ingest);
    });
  }
}
