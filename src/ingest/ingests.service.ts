import { Injectable } from '@nestjs/common';
import { Database } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import type { Session } from '../platform/database/session.js';
import { LooseKeys, markKeys, takePending } from '../files/blobs/loose-keys.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { Problem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { Roots } from '../platform/storage/roots.js';
import { checkOptions, type GivenOptions, type IngestOptions } from './ingest-options.js';
import { requireIngest } from './ingest-records.js';
import {
  addBatches,
  Entries,
  Ingests,
  isFinished,
  READ_JOB,
  saveIngest,
  TRANSFER_JOB,
  type Entry,
  type Ingest,
} from './ingest-state.js';
import { ingestView, type IngestView } from './ingest-views.js';
import { defaultLimits, describeLimit } from './limits.js';

/** A transaction over more would hold up serving on SQLite. */
const ENTRIES_AT_ONCE = 2000;

export interface Keeping {
  /** Keeps the manifest for a day, for `startFrom`. */
  keepManifest?: boolean;
}

/** Starts, stops and forgets ingests. The jobs do the work. */
@Injectable()
export class IngestsService {
  constructor(
    private readonly database: Database,
    private readonly store: BlobStore,
    private readonly looseKeys: LooseKeys,
    private readonly roots: Roots,
    private readonly jobs: Jobs,
  ) {}

  /** Answers once the manifest is durable. */
  async start(
    manifest: AsyncIterable<Buffer>,
    given: GivenOptions,
    keeping: Keeping = {},
  ): Promise<IngestView> {
    const options = checkOptions(given, this.roots);
    const ingest = await this.looseKeys.withKey(async (key) => {
      await this.store.write(key, withinSizeLimit(manifest));
      await this.store.seal([key]);
      const row = await this.newIngest(key, options, keeping);
      return this.database.write(async (tx) => {
        await takePending(tx, [key]);
        await markKeys(tx, [key], 'spool');
        return insertIngest(tx, row);
      });
    });
    this.jobs.wake(READ_JOB);
    return ingestView(ingest);
  }

  /** Starts an ingest from the manifest that another one kept, and deletes that other one. */
  async startFrom(id: string, given: GivenOptions, keeping: Keeping = {}): Promise<IngestView> {
    const options = checkOptions(given, this.roots);
    const gone = new Problem('conflict', 'That manifest is no longer kept. Send it again.');
    const { keptKey } = await requireIngest(this.database.read, id);
    if (keptKey === null) throw gone;
    const row = await this.newIngest(keptKey, options, keeping);
    const ingest = await this.database.write(async (tx) => {
      const released = { keptKey: null, spoolKey: null, claim: null };
      const clause = 'WHERE id = ? AND kept_key IS NOT NULL';
      if ((await tx.update(Ingests, released, clause, [id])) === 0) throw gone;
      await stop(tx, await requireIngest(tx, id));
      return insertIngest(tx, row);
    });
    this.jobs.wake(READ_JOB);
    await this.remove(id);
    return ingestView(ingest);
  }

  /** What is registered stays, and the rest stays pending for a retry. An ended ingest is left. */
  async cancel(id: string): Promise<IngestView> {
    return ingestView(
      await this.database.write(async (tx) => stop(tx, await requireIngest(tx, id))),
    );
  }

  /** Takes up the failed and unfinished entries of an ingest that has ended. */
  async retry(id: string): Promise<IngestView> {
    const ingest = await this.database.write(async (tx) => {
      const ingest = await requireIngest(tx, id);
      if (!isFinished(ingest)) {
        throw new Problem('conflict', 'The ingest is still running. Wait for it, or cancel it.');
      }
      await reopen(tx, ingest);
      return ingest;
    });
    this.jobs.wake(READ_JOB);
    this.jobs.wake(TRANSFER_JOB);
    return ingestView(ingest);
  }

  /** Deletes the record, cancelling the ingest if it still runs. The files stay. */
  async remove(id: string): Promise<void> {
    const { seq } = await this.database.write(async (tx) => stop(tx, await requireIngest(tx, id)));
    for (let isGone = false; !isGone;) {
      await new Promise(setImmediate);
      isGone = await this.database.write(async (tx) => {
        const ingest = await tx.first(Ingests, 'WHERE id = ?', [id]);
        if (!ingest) return true;
        const removed = await tx.run(
          `DELETE FROM entries WHERE ingest = ?
           AND ordinal < (SELECT MIN(ordinal) FROM entries WHERE ingest = ?) + ${ENTRIES_AT_ONCE}`,
          [seq, seq],
        );
        if (removed > 0) return false;
        const key = ingest.spoolKey ?? ingest.keptKey;
        if (key) await markKeys(tx, [key], 'doomed');
        await tx.run('DELETE FROM ingests WHERE seq = ?', [seq]);
        return true;
      });
    }
  }

  private async newIngest(key: string, options: IngestOptions, keeping: Keeping): Promise<Ingest> {
    const outcomes = { created: 0, updated: 0, unchanged: 0, skipped: 0, failed: 0 };
    const space = options.dryRun
      ? { needed: 0, free: await this.store.freeSpace(), unknownSizes: 0 }
      : undefined;
    return {
      seq: 0,
      id: randomId(),
      status: 'queued',
      options,
      spoolKey: key,
      keptKey: keeping.keepManifest ? key : null,
      owner: null,
      claim: null,
      report: { dialect: null, repairs: [], warnings: [], error: null },
      progress: {
        counts: { total: 0, pending: 0, ...outcomes },
        bytes: { total: 0, done: 0 },
        warnings: [],
        retries: 0,
        space,
      },
      createdAt: Date.now(),
      finishedAt: null,
    };
  }
}

async function* withinSizeLimit(manifest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of manifest) {
    checkManifestSize((size += chunk.length));
    yield chunk;
  }
}

export function checkManifestSize(bytes: number): void {
  if (bytes <= defaultLimits.manifestBytes) return;
  throw new Problem('too_large', describeLimit('manifestBytes', defaultLimits));
}

async function insertIngest(tx: Session, row: Ingest): Promise<Ingest> {
  const ingest = { ...row, seq: await tx.nextSeq(Ingests) };
  await tx.insert(Ingests, [ingest]);
  return ingest;
}

/** Without their claims, the workers can commit nothing more. */
async function stop(tx: Session, ingest: Ingest): Promise<Ingest> {
  if (isFinished(ingest)) return ingest;
  await tx.run('DELETE FROM batches WHERE ingest = ?', [ingest.seq]);
  const stopped: Ingest = {
    ...ingest,
    status: 'cancelled',
    owner: null,
    claim: null,
    finishedAt: Date.now(),
  };
  await saveIngest(tx, stopped);
  return stopped;
}

/** One transaction, so that no crash leaves a pending entry without a batch. */
async function reopen(tx: Session, ingest: Ingest): Promise<void> {
  const { seq, progress } = ingest;
  const afresh = { status: 'pending', error: null } as const;
  progress.bytes.total +=
    (await tx.value<number>(
      "SELECT SUM(declared_size) FROM entries WHERE ingest = ? AND status = 'failed'",
      [seq],
    )) ?? 0;
  await tx.update(Entries, afresh, "WHERE ingest = ? AND status = 'failed'", [seq]);
  for (let after = 0; after >= 0;) {
    const entries = await tx.query<Pick<Entry, 'ordinal' | 'identity'>>(
      `SELECT ordinal, identity FROM entries WHERE ingest = ? AND status = 'pending'
       AND ordinal > ? ORDER BY ordinal LIMIT ${ENTRIES_AT_ONCE}`,
      [seq, after],
    );
    await addBatches(tx, seq, entries);
    after = entries.at(-1)?.ordinal ?? -1;
  }
  progress.counts.pending += progress.counts.failed;
  progress.counts.failed = 0;
  progress.retries += 1;
  Object.assign(ingest, { status: 'running', finishedAt: null });
  await saveIngest(tx, ingest);
}
