import { Injectable } from '@nestjs/common';
import { asFileOfItsOwn } from '../../files/file-rows.js';
import { FileWrites } from '../../files/file-writes.js';
import type { FileRow } from '../../files/file.entity.js';
import { FilesRepository } from '../../files/files.repository.js';
import { isFinished } from '../../platform/api/job-status.js';
import { Database, type Transaction } from '../../platform/database/database.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { Collector } from '../collecting/collector.js';
import { IngestScheduler, undoJobs } from '../ingest-scheduler.js';
import type { IngestRow } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';

const FILES_AT_ONCE = 200;

/** Deletes the files that an ingest created, a few in each transaction. */
@Injectable()
@HandlesJobs(undoJobs)
export class UndoIngestJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly files: FilesRepository,
    private readonly writes: FileWrites,
    private readonly collector: Collector,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(undoJobs);
  }

  async run(job: Job<number>): Promise<void> {
    while (await this.database.write((tx) => this.step(tx, job))) {
      await new Promise(setImmediate);
      job.signal.throwIfAborted();
    }
  }

  /** Gives whether there may be more to delete. */
  private async step(tx: Transaction, job: Job<number>): Promise<boolean> {
    await job.confirm(tx);
    const ingest = await this.ingests.in(tx).bySeq(job.data);
    const undo = ingest?.progress.undo;
    if (!ingest || !undo || isFinished(ingest)) return false;
    const marked = await this.files.in(tx).createdBy(ingest.id, FILES_AT_ONCE);
    const files = marked.length > 0 ? marked : await this.brokenFeed(tx, ingest);
    if (files) {
      await this.freeOlderCopies(tx, files, ingest);
      await this.writes.delete(tx, files, ingest.options);
      undo.deleted += files.filter(({ renditionOf }) => !renditionOf).length;
    } else if (!(await this.collector.withdrawSome(tx, ingest))) {
      Object.assign(ingest, { status: 'undone', finishedAt: Date.now() });
      await job.finish(tx);
    }
    await this.ingests.in(tx).save(ingest);
    return !isFinished(ingest);
  }

  /** A feed that an earlier ingest created, and that this one filled with links to its own files. */
  private async brokenFeed(tx: Transaction, { progress }: IngestRow): Promise<FileRow[] | null> {
    const { fileId, isWritten } = progress.publication ?? {};
    if (fileId === undefined || !isWritten || !progress.undo?.deleted) return null;
    const feed = await this.files.in(tx).byId(fileId);
    return feed && [feed];
  }

  /** Files that were here before, and that the ingest made renditions, are not its to delete. */
  private async freeOlderCopies(
    tx: Transaction,
    files: FileRow[],
    { id }: IngestRow,
  ): Promise<void> {
    const renditions = await this.files.in(tx).renditionsOf(files.map((file) => file.id));
    for (const file of files) {
      const [oldest, ...others] = renditions
        .filter((one) => one.renditionOf === file.id && one.seq < file.seq && one.ingestId !== id)
        .sort((a, b) => a.seq - b.seq);
      if (!oldest) continue;
      const foundAs = 'survivor';
      const { linkSalt } = await this.writes.update(tx, oldest, {
        ...asFileOfItsOwn(oldest),
        foundAs,
      });
      const changes = { renditionOf: oldest.id, linkSalt, foundAs } as const;
      await this.writes.updateMany(
        tx,
        others.map((other) => ({ file: other, changes })),
      );
    }
  }
}
