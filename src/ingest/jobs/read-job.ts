import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Database } from '../../platform/database/database.js';
import { indexKey } from '../../platform/database/keys.js';
import type { Session } from '../../platform/database/session.js';
import { markKeys } from '../../files/blobs/loose-keys.js';
import { Jobs } from '../../platform/jobs/jobs.js';
import { ThisNode } from '../../platform/cluster/this-node.js';
import { Log } from '../../platform/logging/log.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { closeSource, readBytes } from '../../platform/storage/read-bytes.js';
import { Roots } from '../../platform/storage/roots.js';
import { boundEntry, expectedBytes } from '../entry-bounds.js';
import {
  addBatches,
  BATCH_ENTRIES,
  countWarning,
  Entries,
  Ingests,
  READ_JOB,
  saveIngest,
  TRANSFER_JOB,
  type Entry,
  type Ingest,
  type Report,
} from '../ingest-state.js';
import type { ManifestEntry, ManifestReading } from '../manifest.js';
import { readManifest } from '../read-manifest.js';
import { Locator } from '../transfer/locator.js';
import { ClaimLost, Claims } from './claims.js';

const ENTRIES_PER_COMMIT = 2 * BATCH_ENTRIES;
/** Keeps a batch of very long entries small enough to hold in memory. */
const CHARACTERS_PER_COMMIT = 2 * 1024 * 1024;

const UNREAD = `WHERE status IN ('queued', 'running') AND spool_key IS NOT NULL AND ${Claims.FREE} ORDER BY seq`;

/** The first phase of an ingest: streams the spooled manifest into entries and batches. */
@Injectable()
export class ReadJob implements OnModuleInit {
  private readonly claims: Claims;

  constructor(
    private readonly database: Database,
    private readonly store: BlobStore,
    private readonly roots: Roots,
    private readonly jobs: Jobs,
    private readonly log: Log,
    node: ThisNode,
  ) {
    this.claims = new Claims(node.id);
  }

  onModuleInit(): void {
    this.jobs.define({ name: READ_JOB, concurrency: 3, step: (signal) => this.step(signal) });
  }

  private async step(signal: AbortSignal): Promise<boolean> {
    const { claims, database } = this;
    if (!(await database.read.first(Ingests, UNREAD, claims.values))) return false;
    return claims.withClaim(async (claim) => {
      const ingest = await database.write(async (tx) => {
        const found = await tx.first(Ingests, UNREAD, claims.values);
        if (!found) return null;
        const claimed: Ingest = { ...found, status: 'running', owner: claims.owner, claim };
        await saveIngest(tx, claimed);
        return claimed;
      });
      if (ingest) await this.read(ingest, signal);
      return ingest !== null;
    });
  }

  private async read(ingest: Ingest, signal: AbortSignal): Promise<void> {
    const { mapping } = ingest.options;
    const reading = readManifest(this.spool(ingest.spoolKey ?? '', signal), { mapping, signal });
    try {
      const rest = await this.commitAllButLast(ingest, reading);
      await this.commit(ingest, rest, reading.summary(), true);
    } catch (error) {
      const isPassing = isProblem(error) && error.code !== 'bytes_missing';
      if (isPassing || error instanceof ClaimLost || signal.aborted) throw error;
      // Trying again would fail in the same way for ever.
      this.log.error('a manifest could not be read', { ingest: ingest.id, error });
      const detail = isProblem(error)
        ? 'The manifest is no longer in the store. Send it again.'
        : "The manifest could not be read. The service's log has the cause.";
      const failure = { code: 'manifest_damaged', detail, line: null } as const;
      await this.commit(ingest, [], { ...reading.summary(), error: failure }, true);
    }
  }

  private async commitAllButLast(
    ingest: Ingest,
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
        await this.commit(ingest, waiting, { ...reading.summary(), error: null }, false);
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
    { seq, claim, options }: Ingest,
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
      const ingest = await tx.first(Ingests, 'WHERE seq = ? AND claim = ?', [seq, claim]);
      if (!ingest) throw new ClaimLost();
      await addEntries(tx, ingest, entries, identities);
      for (const { code, line } of cuts) countWarning(ingest.progress.warnings, code, line);
      ingest.report = { dialect, repairs, warnings, error };
      if (isLast) {
        if (ingest.spoolKey && !ingest.keptKey) await markKeys(tx, [ingest.spoolKey], 'doomed');
        Object.assign(ingest, { spoolKey: null, owner: null, claim: null });
      }
      await saveIngest(tx, ingest);
    });
    this.jobs.wake(TRANSFER_JOB);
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
  tx: Session,
  { seq, progress: { counts, bytes } }: Ingest,
  entries: ManifestEntry[],
  identities: string[],
): Promise<void> {
  const seen = new Set(
    await tx.column<string>('SELECT identity FROM entries WHERE ingest = ? AND identity IN ?', [
      seq,
      identities,
    ]),
  );
  const rows = entries.map((declared, index): Entry => {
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
  await tx.insert(Entries, rows);
  await addBatches(tx, seq, rows);
  counts.total += rows.length;
  counts.pending += rows.length;
}
