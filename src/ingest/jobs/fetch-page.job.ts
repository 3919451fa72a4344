import { Injectable } from '@nestjs/common';
import { isFinished } from '../../platform/api/job-status.js';
import { Database, type Transaction } from '../../platform/database/database.js';
import { isProblem } from '../../platform/errors/problem.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { FeedPages } from '../feeds/feed-pages.js';
import { pagingOf } from '../feeds/feed-progress.js';
import { stopAtPage } from '../feeds/page-report.js';
import { noteRefusedHost } from '../hosts-to-allow.js';
import { IngestScheduler, pageJobs } from '../ingest-scheduler.js';
import type { IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import { Spool } from '../spool.js';
import { isOutage } from '../transfer/batch-committer.js';

/** Fetches a feed's next page into the store, from where it is read like any manifest. */
@Injectable()
@HandlesJobs(pageJobs)
export class FetchPageJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly pages: FeedPages,
    private readonly spool: Spool,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(pageJobs);
  }

  async run(job: Job<number>): Promise<void> {
    const found = await this.ingests.bySeq(job.data);
    const next = found?.progress.paging?.next;
    if (!found || !next || isFinished(found)) return;
    const record = (tx: Transaction, key: string, route: string[]): Promise<undefined> =>
      this.finish(tx, job, found, (ingest) =>
        this.pages.beginPage(tx, ingest, key, route.at(-1) ?? next.link),
      );
    try {
      await this.spool.fetch(next.link, record, job.signal);
    } catch (error) {
      if (!isProblem(error) || isOutage(error) || job.signal.aborted) throw error;
      await this.database.write((tx) =>
        this.finish(tx, job, found, (ingest) => {
          pagingOf(ingest).next = undefined;
          stopAtPage(ingest, next, { code: error.code, detail: error.detail, line: null });
          noteRefusedHost(ingest.progress, error);
        }),
      );
    }
  }

  private async finish(
    tx: Transaction,
    job: Job<number>,
    begun: IngestRow,
    change: (ingest: IngestRow) => Promise<void> | void,
  ): Promise<undefined> {
    await job.confirm(tx);
    const ingest = await this.scheduler.stillRunning(tx, begun);
    await change(ingest);
    await job.finish(tx);
    await this.scheduler.advance(tx, ingest);
  }
}
