import { Injectable } from '@nestjs/common';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { isFinished } from '../../platform/api/job-status.js';
import { Database } from '../../platform/database/database.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import {
  HandlesJobs,
  JobLost,
  type Job,
  type JobHandler,
  type NewJob,
} from '../../platform/jobs/job.js';
import { Log } from '../../platform/logging/log.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { closeSource, readBytes } from '../../platform/storage/read-bytes.js';
import { countWarning } from '../count-warning.js';
import { boundEntry } from '../entry-bounds.js';
import { ENTRIES_PER_COMMIT, EntryRecorder } from '../entry-recorder.js';
import { IngestScheduler, readJobs } from '../ingest-scheduler.js';
import type { IngestRow, Report } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import type { ManifestEntry, ManifestReading } from '../manifest.js';
import { readManifest } from '../read-manifest.js';

/** Keeps a batch of very long entries small enough to hold in memory. */
const CHARACTERS_PER_COMMIT = 2 * 1024 * 1024;

/** The first phase of an ingest: streams the spooled manifest into entries and batches. */
@Injectable()
@HandlesJobs(readJobs)
export class ReadManifestJob implements JobHandler<number> {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly scheduler: IngestScheduler,
    private readonly recorder: EntryRecorder,
    private readonly looseKeys: LooseKeys,
    private readonly store: BlobStore,

    private readonly log: Log,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.due(readJobs);
  }

  async run(job: Job<number>): Promise<void> {
    const ingest = await this.database.write(async (tx) => {
      await job.confirm(tx);
      const found = await this.ingests.in(tx).bySeq(job.data);
      if (!found?.spoolKey || isFinished(found)) return null;
      await this.ingests.in(tx).save({ ...found, status: 'running' });
      return found;
    });
    if (ingest) await this.read(job, ingest);
  }

  private async read(job: Job, ingest: IngestRow): Promise<void> {
    const { signal } = job;
    const { mapping, linked, unlisted } = ingest.options;
    const key = ingest.spoolKey ?? '';
    if (unlisted && (await this.store.sizeOf(key)) === 0) {
      return this.commit(job, ingest, [], { ...ingest.report, dialect: 'folder' }, true);
    }
    const reading = readManifest(this.spool(key, signal), { mapping, linked, signal });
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
      await this.commit(job, ingest, [], { ...reading.summary(), error: failure }, true);
    }
  }

  private async commitAllButLast(
    job: Job,
    ingest: IngestRow,
    reading: ManifestReading,
  ): Promise<ManifestEntry[]> {
    // After a restart, the entries that are rows already are passed over.
    let toSkip = entriesReadBy(ingest);
    let waiting: ManifestEntry[] = [];
    let characters = 0;
    for await (const entries of reading) {
      for (const entry of entries.slice(toSkip)) {
        waiting.push(entry);
        characters += lengthOf(entry);
        if (waiting.length < ENTRIES_PER_COMMIT && characters < CHARACTERS_PER_COMMIT) continue;
        this.database.requireRoom();
        await this.commit(job, ingest, waiting, { ...reading.summary(), error: null }, false);
        [waiting, characters] = [[], 0];
      }
      toSkip = Math.max(0, toSkip - entries.length);
    }
    return waiting;
  }

  private async *spool(key: string, signal: AbortSignal): AsyncGenerator<Buffer> {
    const size = await this.store.sizeOf(key);
    if (size === null) throw new Problem('bytes_missing', 'The spooled manifest is gone.');
    const source = await this.store.open(key);
    try {
      yield* readBytes(source, size, signal);
    } finally {
      await closeSource(source);
    }
  }

  private async commit(
    job: Job,
    { seq }: IngestRow,
    entries: ManifestEntry[],
    { dialect, repairs, warnings, error, siteUrl, uploadsUrl }: Report,
    isLast: boolean,
  ): Promise<void> {
    const cuts = entries.flatMap((entry) =>
      boundEntry(entry).map(({ code }) => ({ code, line: entry.line })),
    );
    await this.database.write(async (tx) => {
      await job.confirm(tx);
      const ingest = await this.ingests.in(tx).bySeq(seq);
      if (!ingest) throw new JobLost();
      ingest.report = { dialect, repairs, warnings, error, siteUrl, uploadsUrl };
      ingest.progress.entriesRead = entriesReadBy(ingest) + entries.length;
      await this.recorder.add(tx, ingest, entries);
      for (const { code, line } of cuts) countWarning(ingest.progress.warnings, code, line);
      if (isLast) {
        if (ingest.spoolKey && !ingest.keptKey) await this.looseKeys.doom(tx, [ingest.spoolKey]);
        ingest.spoolKey = null;
        await job.finish(tx);
      }
      await this.scheduler.advance(tx, ingest);
    });
  }
}

function lengthOf(entry: ManifestEntry): number {
  let length = 0;
  for (const value of Object.values(entry)) {
    if (typeof value === 'string') length += value.length;
  }
  return length + (entry.renditions?.length ?? 0) * 100;
}

const entriesReadBy = ({ progress }: IngestRow): number =>
  progress.entriesRead ?? progress.counts.total;
