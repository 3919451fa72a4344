import { Injectable } from '@nestjs/common';
import { Blobs } from '../../files/blobs/blobs.js';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { inLaterSecond } from '../../files/change-time.js';
import { isFinished } from '../../platform/api/job-status.js';
import { Settings } from '../../platform/config/settings.js';
import { Database, type Transaction } from '../../platform/database/database.js';
import { isProblem } from '../../platform/errors/problem.js';
import {
  HandlesJobs,
  JobLost,
  type Job,
  type JobHandler,
  type NewJob,
} from '../../platform/jobs/job.js';
import { Log } from '../../platform/logging/log.js';
import { countWarning } from '../count-warning.js';
import { FeedFile } from '../feeds/feed-file.js';
import { FeedPages } from '../feeds/feed-pages.js';
import { needsPublishing } from '../feeds/feed-progress.js';
import { FeedsRepository } from '../feeds/feeds.repository.js';
import { joinPages } from '../feeds/join-pages.js';
import { Joining } from '../feeds/page-copier.js';
import { RegisteredFiles } from '../feeds/registered-files.js';
import { IngestScheduler, publishJobs } from '../ingest-scheduler.js';
import type { IngestRow, Publication } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import type { ManifestError, Tally } from '../manifest.js';
import { Spool } from '../spool.js';
import { isOutage } from '../transfer/batch-committer.js';
import { ManifestFault } from '../xml/fault.js';

/** The last phase of an ingest with `publishFeed`: stores the joined feed as a file. */
@Injectable()
@HandlesJobs(publishJobs)
export class PublishFeedJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly feeds: FeedsRepository,
    private readonly pages: FeedPages,
    private readonly spool: Spool,
    private readonly registered: RegisteredFiles,
    private readonly feedFile: FeedFile,
    private readonly blobs: Blobs,
    private readonly looseKeys: LooseKeys,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(publishJobs);
  }

  async run(job: Job<number>): Promise<void> {
    const ingest = await this.ingests.bySeq(job.data);
    if (!ingest || isFinished(ingest) || !needsPublishing(ingest)) return;
    // Apps would drop the episodes that a feed has lost.
    if (ingest.report.error) return this.giveUp(job, ingest, ingest.report.error);
    try {
      await this.looseKeys.withKey((key) => this.publish(job, ingest, key));
    } catch (error) {
      const isPassing = isOutage(error) || isProblem(error, 'storage_full');
      if (isPassing || error instanceof JobLost || job.signal.aborted) throw error;
      this.log.error('a feed could not be published', { ingest: ingest.id, error });
      const isKnown = isProblem(error) || error instanceof ManifestFault;
      const cause = isKnown ? error.message : "The service's log has the cause.";
      const detail = `The feed could not be published. ${cause}`;
      await this.giveUp(job, ingest, { code: 'manifest_damaged', detail, line: null });
    }
  }

  private async publish(job: Job<number>, ingest: IngestRow, key: string): Promise<void> {
    const { signal } = job;
    const pages = (await this.feeds.pages(ingest.seq)).map(({ number, url, spoolKey }) => {
      return { number, url, open: () => this.spool.read(spoolKey ?? ingest.keptKey ?? '', signal) };
    });
    const warnings: Tally[] = [];
    if (!this.settings.publicUrl) countWarning(warnings, 'feed_without_public_url', 1);
    const joining = new Joining();
    const xml = joinPages(pages, joining, this.registered.lookUpFor(ingest, warnings));
    const { size, sha256 } = (await this.blobs.write(key, xml, { signal })).checksums;
    countWarning(warnings, 'feed_items_withheld', 1, joining.withheld);
    const feed = { blob: { key, size, sha256 }, root: joining.root, marks: joining.marks };

    const commit = (): Promise<void> =>
      this.blobs.commit([feed.blob], (tx, adopt) =>
        this.finish(tx, job, ingest, async (current) => {
          const saved = await this.feedFile.save(tx, adopt, current, feed);
          const { counts, publication } = current.progress;
          return {
            fileId: saved.fileId,
            isWritten: Boolean(saved.isWritten) || publication?.isWritten,
            warnings: [...saved.warnings, ...(saved.fileId === undefined ? [] : warnings)],
            keepsPages: counts.failed > 0,
          };
        }),
      );
    await inLaterSecond(commit);
  }

  private giveUp(job: Job<number>, ingest: IngestRow, error: ManifestError): Promise<void> {
    return this.database.write((tx) =>
      this.finish(tx, job, ingest, ({ report, progress: { paging, publication } }) => {
        report.error = error;
        return {
          ...publication,
          warnings: [{ kind: 'feed_not_published', count: 1, firstLine: error.line ?? 1 }],
          keepsPages: paging?.stop?.errorBefore === null,
        };
      }),
    );
  }

  private async finish(
    tx: Transaction,
    job: Job<number>,
    begun: IngestRow,
    decide: (ingest: IngestRow) => Promise<Publication> | Publication,
  ): Promise<void> {
    await job.confirm(tx);
    const ingest = await this.scheduler.stillRunning(tx, begun);
    const publication = await decide(ingest);
    ingest.progress.publication = { ...publication, isDue: false };
    if (!publication.keepsPages) await this.pages.release(tx, ingest);
    await job.finish(tx);
    await this.scheduler.advance(tx, ingest);
  }
}
