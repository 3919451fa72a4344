import { posix } from 'node:path';
import { Injectable } from '@nestjs/common';
import { isNeverTaken } from '../../files/exposure.js';
import { isFinished } from '../../platform/api/job-status.js';
import { Database, type Transaction, type Work } from '../../platform/database/database.js';
import { isProblem } from '../../platform/errors/problem.js';
import { HandlesJobs, type Job, type JobHandler, type NewJob } from '../../platform/jobs/job.js';
import { Roots } from '../../platform/storage/roots.js';
import { countWarning } from '../count-warning.js';
import { EntryPathsRepository } from '../entry-paths.repository.js';
import { ENTRIES_PER_COMMIT, EntryRecorder } from '../entry-recorder.js';
import { walkFolder, type FoundPath } from '../../platform/storage/walk-folder.js';
import { unlistedFolders, type IngestOptions } from '../ingest-options.js';
import { IngestScheduler, listJobs, needsFolderListing } from '../ingest-scheduler.js';
import type { IngestRow, RecordedEntry } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import type { ManifestError } from '../manifest.js';
import { encodeForUrl } from '../transfer/source-keys.js';

const PATHS_DELETED_AT_ONCE = 2000;

/** Makes entries of the files under `unlisted` that no other entry stands for. */
@Injectable()
@HandlesJobs(listJobs)
export class ListFolderJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly paths: EntryPathsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly recorder: EntryRecorder,
    private readonly roots: Roots,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(listJobs);
  }

  /** After a restart it walks the folders again, and passes over the paths that it recorded. */
  async run(job: Job<number>): Promise<void> {
    const ingest = await this.ingests.bySeq(job.data);
    if (!ingest || isFinished(ingest) || ingest.spoolKey || !needsFolderListing(ingest)) return;
    let leftOut = 0;
    let error: ManifestError | null = null;
    try {
      leftOut = await this.addEntries(job, ingest);
    } catch (cause) {
      if (!isProblem(cause, 'root_unavailable')) throw cause;
      error = { code: cause.code, detail: cause.detail, line: null };
    }
    const isRootAway = error !== null;
    await this.update(job, ingest, async (tx, { progress, report }) => {
      progress.isFolderListed = true;
      countWarning(progress.warnings, 'scripts_left_out', 0, leftOut);
      const detail =
        'The folder holds no file that can be taken. Check the root and the folders that you named.';
      if (progress.counts.total === 0) error ??= { code: 'manifest_empty', detail, line: null };
      report.error ??= error;
      await job.finish(tx);
    });
    // A retry goes on from the paths that are recorded.
    if (isRootAway) return;
    const tidy: Work<boolean> = (tx) =>
      this.paths.in(tx).deleteSome(job.data, PATHS_DELETED_AT_ONCE);
    while (!job.signal.aborted && (await this.database.write(tidy)))
      await new Promise(setImmediate);
  }

  /** Gives how many scripts, dotfiles and dot folders it left out. */
  private async addEntries(job: Job<number>, begun: IngestRow): Promise<number> {
    const { options } = begun;
    const paths: FoundPath[] = [];
    const commit = (some: FoundPath[]): Promise<void> =>
      this.update(job, begun, async (tx, ingest) => {
        const byPath = new Map(some.map((found) => [found.path, found]));
        const fresh = await this.paths.in(tx).unknown(ingest.seq, [...byPath.keys()]);
        await this.paths.in(tx).save(ingest.seq, fresh);
        await this.recorder.add(
          tx,
          ingest,
          fresh.map((path) => entryFor(byPath.get(path) ?? { path }, options)),
        );
      });
    let leftOut = 0;
    for (const folder of unlistedFolders(options)) {
      for await (const found of walkFolder(this.roots, folder)) {
        job.signal.throwIfAborted();
        if (isNeverTaken(pathInDir(found.path, options))) leftOut += 1;
        else if (paths.push(found) === ENTRIES_PER_COMMIT) {
          this.database.requireRoom();
          await commit(paths.splice(0));
        }
      }
    }
    await commit(paths);
    return leftOut;
  }

  private update(
    job: Job<number>,
    begun: IngestRow,
    change: (tx: Transaction, ingest: IngestRow) => Promise<void>,
  ): Promise<void> {
    return this.database.write(async (tx) => {
      await job.confirm(tx);
      const ingest = await this.scheduler.stillRunning(tx, begun);
      await change(tx, ingest);
      await this.scheduler.advance(tx, ingest);
    });
  }
}

const pathInDir = (path: string, { dir = '' }: IngestOptions): string =>
  posix.relative(`/${dir}`, `/${path}`) || '.';

function entryFor(found: FoundPath, options: IngestOptions): RecordedEntry {
  const { hasBadName } = found;
  const path = pathInDir(found.path, options);
  const folder = options.folderUrl?.replace(/\/?$/, '/');
  const source = folder === undefined ? path : folder + (hasBadName ? path : encodeForUrl(path));
  return { source, path, line: 0, origin: 'unlisted', hasBadName };
}
