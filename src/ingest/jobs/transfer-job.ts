import { Injectable, type OnModuleInit } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Database } from '../../platform/database/database.js';
import { BatchRow } from '../ingest.entity.js';
import type { Session } from '../../platform/database/session.js';
import { LooseKeys } from '../../files/blobs/loose-keys.js';
import { Jobs } from '../../platform/jobs/jobs.js';
import { ThisNode } from '../../platform/cluster/this-node.js';
import { Roots } from '../../platform/storage/roots.js';
import { Ingests, TRANSFER_JOB, type Ingest } from '../ingest-state.js';
import { BatchCommitter } from '../transfer/batch-committer.js';
import { BatchRun } from '../transfer/batch-run.js';
import { Locator } from '../transfer/locator.js';
import { SourceReader } from '../transfer/source-reader.js';
import { Claims } from './claims.js';

const BATCHES_AT_ONCE = 8;
/** Fewer for one ingest, so that a slow old server never holds up the others. */
const BATCHES_PER_INGEST = 2;

// By position first, so that a short manifest does not wait behind a long one.
const NEXT_BATCH = `WHERE ${Claims.FREE} AND NOT (ingest IN ?) AND (NOT repeats OR NOT EXISTS (
    SELECT 1 FROM batches earlier WHERE earlier.ingest = batches.ingest AND NOT earlier.repeats
    AND earlier.first_ordinal < batches.last_ordinal))
  ORDER BY first_ordinal, ingest`;

/** The second phase of an ingest: claims batches of entries and registers their files. */
@Injectable()
export class TransferJob implements OnModuleInit {
  private readonly claims: Claims;
  /** The ingest of each batch that runs here, by claim. */
  private readonly running = new Map<string, number>();
  /** A locator remembers folder listings, which must not outlive a run of the ingest. */
  private readonly locators = new LRUCache<string, Locator>({ max: BATCHES_AT_ONCE });

  constructor(
    private readonly database: Database,
    private readonly roots: Roots,
    private readonly reader: SourceReader,
    private readonly committer: BatchCommitter,
    private readonly looseKeys: LooseKeys,
    private readonly jobs: Jobs,
    node: ThisNode,
  ) {
    this.claims = new Claims(node.id);
  }

  onModuleInit(): void {
    this.jobs.define({
      name: TRANSFER_JOB,
      concurrency: BATCHES_AT_ONCE,
      step: (signal) => this.step(signal),
    });
  }

  private async step(signal: AbortSignal): Promise<boolean> {
    if (!(await this.nextBatch(this.database.read))) return false;
    const worked = await this.claims.withClaim(async (claim) => {
      try {
        const claimed = await this.database.write((tx) => this.claim(tx, claim));
        if (!claimed) return false;
        const { database, reader, committer, looseKeys } = this;
        const tools = { database, reader, committer, looseKeys };
        const { ingest, batch } = claimed;
        await new BatchRun(tools, ingest, batch, this.locatorFor(ingest), signal).run();
        return true;
      } finally {
        this.running.delete(claim);
      }
    });
    // Finishing one batch can free several of repeats.
    if (worked) this.jobs.wake(TRANSFER_JOB);
    return worked;
  }

  private nextBatch(session: Session): Promise<BatchRow | null> {
    const ingests = [...this.running.values()];
    const busy = ingests.filter(
      (seq) => ingests.filter((other) => other === seq).length >= BATCHES_PER_INGEST,
    );
    return session.first(BatchRow, NEXT_BATCH, [...this.claims.values, busy]);
  }

  private async claim(
    tx: Session,
    claim: string,
  ): Promise<{ ingest: Ingest; batch: BatchRow } | null> {
    const free = await this.nextBatch(tx);
    const ingest = free && (await tx.first(Ingests, 'WHERE seq = ?', [free.ingest]));
    if (!free || !ingest) return null;
    const batch = { ...free, owner: this.claims.owner, claim, bytesMoving: 0 };
    await tx.upsert(BatchRow, [batch]);
    this.running.set(claim, ingest.seq);
    return { ingest, batch };
  }

  private locatorFor({ id, options, report, progress }: Ingest): Locator {
    const key = `${id} ${progress.retries}`;
    const locator = this.locators.get(key) ?? new Locator(options, report.dialect, this.roots);
    this.locators.set(key, locator);
    return locator;
  }
}
