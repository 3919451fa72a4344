import { Injectable } from '@nestjs/common';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { isFinished } from '../../platform/api/job-status.js';
import { Database } from '../../platform/database/database.js';
import { indexKey } from '../../platform/database/keys.js';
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
import { Roots } from '../../platform/storage/roots.js';
import { countWarning } from '../count-warning.js';
import { boundEntry, expectedBytes } from '../entry-bounds.js';
import { BATCH_ENTRIES, IngestScheduler, readJobs } from '../ingest-scheduler.js';
import type { EntryRow, IngestRow, Report } from '../ingest.entity.js';
import { IngestsRepository } from '../ingests.repository.js';
import type { ManifestEntry, ManifestReading } from '../manifest.js';
import { readManifest } from '../read-manifest.js';
import { Locator } from '../transfer/locator.js';

const ENTRIES_PER_COMMIT = 2 * BATCH_ENTRIES;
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
    private readonly looseKeys: LooseKeys,
    private readonly store: BlobStore,
    private readonly roots: Roots,
    private readonly log: Log,
  ) {}

  findWork(): Promise<NewJob<number>[]> {
    return this.scheduler.dueReads();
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
    const { mapping } = ingest.options;
    const reading = readManifest(this.spool(ingest.spoolKey ?? '', signal), { mapping, signal });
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
    let toSkip = ingest.progress.counts.total;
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
    { seq, options }: IngestRow,
    entries: ManifestEntry[],
    { dialect, repairs, warnings, error }: Report,
    isLast: boolean,
  ): Promise<void> {
    const locator = new Locator(options, dialect, this.roots);
    const cuts = entries.flatMap((entry) =>
      boundEntry(entry).map(({ code }) => ({ code, line: entry.line })),
    );
    const identities = entries.map((entry) => indexKey(locator.identityOf(entry)));
    await this.database.write(async (tx) => {
      await job.confirm(tx);
      const ingests = this.ingests.in(tx);
      const ingest = await ingests.bySeq(seq);
      if (!ingest) throw new JobLost();
      const rows = await addEntries(ingests, ingest, entries, identities);
      await this.scheduler.addBatches(tx, seq, rows);
      for (const { code, line } of cuts) countWarning(ingest.progress.warnings, code, line);
      ingest.report = { dialect, repairs, warnings, error };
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

async function addEntries(
  ingests: IngestsRepository,
  { seq, progress: { counts, bytes } }: IngestRow,
  entries: ManifestEntry[],
  identities: string[],
): Promise<EntryRow[]> {
  const seen = await ingests.knownIdentities(seq, identities);
  const rows = entries.map((declared, index): EntryRow => {
    const identity = identities[index] ?? '';
    const isRepeat = seen.has(identity);
    seen.add(identity);
    bytes.total += expectedBytes(declared);
    return {
      ingest: seq,
      ordinal: counts.total + index + 1,
      declared,
      declaredSize: expectedBytes(declared),
      identity: isRepeat ? null : identity,
      status: 'pending',
      fileId: null,
      error: null,
      warnings: null,
    };
  });
  await ingests.insertEntries(rows);
  counts.total += rows.length;
  counts.pending += rows.length;
  return rows;
}
