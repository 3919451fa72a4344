import { Injectable } from '@nestjs/common';
import { isFinished } from '../../platform/api/job-status.js';
import { Database } from '../../platform/database/database.js';
import { isProblem } from '../../platform/errors/problem.js';
import {
  HandlesJobs,
  JobLost,
  type Job,
  type JobHandler,
  type NewJob,
} from '../../platform/jobs/job.js';
import { Log } from '../../platform/logging/log.js';
import {
  StructureRecorder,
  WEIGHT_PER_COMMIT,
  weightOf,
} from '../collecting/structure-recorder.js';
import { countWarning } from '../count-warning.js';
import { boundEntry } from '../entry-bounds.js';
import { ENTRIES_PER_COMMIT, EntryRecorder } from '../entry-recorder.js';
import { FeedPages, type PageSummary } from '../feeds/feed-pages.js';
import { reportWithPage } from '../feeds/page-report.js';
import { IngestScheduler, readJobs } from '../ingest-scheduler.js';
import type { IngestRow, RecordedEntry, Report } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import type { ManifestEntry, ManifestReading } from '../manifest.js';
import { readManifest } from '../read-manifest.js';
import { Spool } from '../spool.js';
import type { StructureItem } from '../structure.js';

/** Keeps a batch of very long entries small enough to hold in memory. */
const CHARACTERS_PER_COMMIT = 2 * 1024 * 1024;

/** What has been read and is not recorded yet. */
interface Found {
  entries: ManifestEntry[];
  structure: StructureItem[];
}

const NOTHING: Found = { entries: [], structure: [] };
const FOLDER: Found = {
  entries: [],
  structure: [{ kind: 'collection', number: 1, metadata: [], map: null }],
};

/** The first phase of an ingest: streams the spooled manifest into entries and batches. */
@Injectable()
@HandlesJobs(readJobs)
export class ReadManifestJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly recorder: EntryRecorder,
    private readonly structure: StructureRecorder,
    private readonly spool: Spool,
    private readonly pages: FeedPages,
    private readonly log: Log,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(readJobs);
  }

  async run(job: Job<number>): Promise<void> {
    const ingest = await this.database.write(async (tx) => {
      await job.confirm(tx);
      const found = await this.ingests.in(tx).bySeq(job.data);
      if (!found?.spoolKey || isFinished(found) || found.progress.undo) return null;
      await this.ingests.in(tx).save({ ...found, status: 'running' });
      return found;
    });
    if (ingest) await this.read(job, ingest);
  }

  private async read(job: Job, ingest: IngestRow): Promise<void> {
    const { signal } = job;
    const { mapping, linked, unlisted } = ingest.options;
    const key = ingest.spoolKey ?? '';
    const url = ingest.progress.paging?.page.url;
    if (unlisted && url === undefined && (await this.spool.isEmpty(key))) {
      return this.commit(job, ingest, FOLDER, { ...ingest.report, dialect: 'folder' }, true);
    }
    const options = { mapping, linked, url, signal, structure: true };
    const reading = readManifest(this.spool.read(key, signal), options);
    try {
      const rest = await this.commitAllButLast(job, ingest, reading);
      await this.commit(job, ingest, rest, reading.summary(), true);
    } catch (error) {
      const isPassing = isProblem(error) && error.code !== 'bytes_missing';
      if (isPassing || error instanceof JobLost || signal.aborted) throw error;
      // Trying again would fail in the same way for ever.
      this.log.error('a manifest could not be read', { ingest: ingest.id, error });
      const detail = isProblem(error)
        ? 'The manifest is no longer in the store. Send it again.'
        : "The manifest could not be read. The service's log has the cause.";
      const failure = { code: 'manifest_damaged', detail, line: null } as const;
      await this.commit(job, ingest, NOTHING, { ...reading.summary(), error: failure }, true);
    }
  }

  private async commitAllButLast(
    job: Job,
    ingest: IngestRow,
    reading: ManifestReading,
  ): Promise<Found> {
    // After a restart, the entries that are rows already are passed over.
    const { before, page } = ingest.progress.paging ?? {};
    let toSkip = entriesReadBy(ingest) - (before?.entries ?? 0);
    let waiting: Found = { entries: [], structure: [] };
    let [characters, weight] = [0, 0];
    const commit = async (): Promise<void> => {
      this.database.requireRoom();
      await this.commit(job, ingest, waiting, { ...reading.summary(), error: null }, false);
      [waiting, characters, weight] = [{ entries: [], structure: [] }, 0, 0];
    };
    for await (const entries of reading) {
      // A feed's next link must not bring in a manifest of another kind.
      if (before && reading.summary().dialect !== 'feed') break;
      for (const entry of entries.slice(toSkip)) {
        waiting.entries.push(page?.url === undefined ? entry : fetched(entry, page.url));
        characters += lengthOf(entry);
        const isFull = waiting.entries.length >= ENTRIES_PER_COMMIT;
        if (isFull || characters >= CHARACTERS_PER_COMMIT) await commit();
      }
      for (const item of reading.takeStructure()) {
        waiting.structure.push(item);
        if ((weight += weightOf(item)) >= WEIGHT_PER_COMMIT) await commit();
      }
      toSkip = Math.max(0, toSkip - entries.length);
    }
    return waiting;
  }

  private async commit(
    job: Job,
    begun: IngestRow,
    { entries, structure }: Found,
    summary: Report & PageSummary,
    isLast: boolean,
  ): Promise<void> {
    const cuts = entries.flatMap((entry) =>
      boundEntry(entry).map(({ code }) => ({ code, line: entry.line })),
    );
    await this.database.write(async (tx) => {
      await job.confirm(tx);
      const ingest = await this.scheduler.stillRunning(tx, begun);
      ingest.report = reportWithPage(ingest, summary);
      ingest.progress.entriesRead = entriesReadBy(ingest) + entries.length;
      await this.recorder.add(tx, ingest, entries);
      await this.structure.add(tx, ingest, structure);
      for (const { code, line } of cuts) countWarning(ingest.progress.warnings, code, line);
      if (isLast) {
        await this.pages.finishPage(tx, ingest, summary);
        await job.finish(tx);
      }
      await this.scheduler.advance(tx, ingest);
    });
  }
}

/** `a:b.mp3` is relative too, though the reader gives it no base. */
const fetched = (entry: ManifestEntry, url: string): RecordedEntry =>
  /^https?:/i.test(entry.source)
    ? { ...entry, isFetched: true }
    : { base: url, ...entry, isFetched: true };

function lengthOf(entry: ManifestEntry): number {
  let length = 0;
  for (const value of Object.values(entry)) {
    if (typeof value === 'string') length += value.length;
  }
  for (const source of entry.otherSources ?? []) length += source.length;
  for (const { path } of entry.exported?.aliases ?? []) length += path.length + 100;
  return length + (entry.renditions?.length ?? 0) * 100;
}

const entriesReadBy = ({ progress }: IngestRow): number =>
  progress.entriesRead ?? progress.counts.total;
