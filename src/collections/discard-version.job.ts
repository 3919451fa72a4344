import { Injectable } from '@nestjs/common';
import { Database, type Transaction } from '../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../platform/jobs/job.js';
import { discardJobs, ROWS_DELETED_AT_ONCE } from './contents.js';
import { ContentsRepository } from './contents.repository.js';

/** Deletes the rows of a large version that nothing uses, a few in each transaction. */
@Injectable()
@HandlesJobs(discardJobs)
export class DiscardVersionJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly contents: ContentsRepository,
  ) {}

  async findWork(): Promise<NewJob<number>[]> {
    const versions = await this.contents.discardedVersions(10);
    return versions.map((version) => ({ key: String(version), data: version }));
  }

  async run(job: Job<number>): Promise<void> {
    while (await this.database.write((tx) => this.step(tx, job))) {
      await new Promise(setImmediate);
      job.signal.throwIfAborted();
    }
  }

  private async step(tx: Transaction, job: Job<number>): Promise<boolean> {
    await job.confirm(tx);
    if (await this.contents.in(tx).deleteSomeOf(job.data, ROWS_DELETED_AT_ONCE)) return true;
    await this.contents.in(tx).forgetDiscarded(job.data);
    await job.finish(tx);
    return false;
  }
}
