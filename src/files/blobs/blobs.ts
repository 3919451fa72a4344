import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Database, type Transaction } from '../../platform/database/database.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { isProblem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { closeSource } from '../../platform/storage/read-bytes.js';
import type { BlobRow } from './blob.entity.js';
import { BlobsRepository } from './blobs.repository.js';
import { LooseKeys } from './loose-keys.js';
import { Measure, measureSource, type Measured, type MeasureOptions } from './measure.js';
import { SerialMarker } from './serial-marker.js';

const CHECKS_AT_ONCE = 8;

/** Makes blobs of written keys, and gives the key to use for each SHA-256. */
export type Adopt = (written: BlobRow[]) => Promise<Map<string, string>>;

/**
 * Stored bytes, one copy of each content. Two rules keep them safe: bytes are durable before a row
 * points at them, and a row goes before its bytes do.
 */
@Injectable()
export class Blobs {
  constructor(
    private readonly database: Database,
    private readonly blobs: BlobsRepository,
    private readonly installation: InstallationRepository,
    private readonly looseKeys: LooseKeys,
    private readonly store: BlobStore,
    private readonly marker: SerialMarker,
  ) {}

  /** Writes to a reserved key, counting and hashing in the same pass. */
  async write(
    key: string,
    body: Buffer | AsyncIterable<Buffer>,
    options: MeasureOptions = {},
    maxSize?: number,
  ): Promise<Measured> {
    const measure = new Measure(options);
    if (Buffer.isBuffer(body)) measure.add(body);
    const content = Buffer.isBuffer(body) ? body : measure.through(body);
    await this.store.write(key, content, options.signal, maxSize);
    return measure.finish();
  }

  /** Makes written keys durable, then runs a transaction that may adopt some of them. */
  async commit<Result>(
    written: BlobRow[],
    work: (tx: Transaction, adopt: Adopt) => Promise<Result>,
  ): Promise<Result> {
    if (written.length > 0) await this.store.seal(written.map(({ key }) => key));
    const damaged = await this.damagedCopiesOf(written);
    let isCounted = false as boolean;
    try {
      return await this.database.write((tx) =>
        work(tx, async (blobs) => {
          if (blobs.length === 0) return new Map();
          isCounted = true;
          await this.installation.in(tx).countCommit();
          return this.adopt(tx, blobs, damaged);
        }),
      );
    } finally {
      // After a failure too, which may be only the loss of the commit's reply.
      if (isCounted) await this.marker.committed();
    }
  }

  /** Drops the rows of those blobs that no file uses any more, and leaves their keys to the sweep. */
  async dropUnused(tx: Transaction, keys: (string | null)[]): Promise<void> {
    const candidates = keys.filter((key) => key !== null);
    if (candidates.length === 0) return;
    await this.looseKeys.doom(tx, await this.blobs.in(tx).deleteUnused(candidates));
  }

  /** Reads a blob through. An outage is an error, not damage. */
  async isIntact({ key, sha256, size }: BlobRow, signal?: AbortSignal): Promise<boolean> {
    try {
      if ((await this.store.sizeOf(key)) !== size) return false;
      const source = await this.store.open(key);
      const measured = await measureSource(source, size, { signal }).finally(() =>
        closeSource(source),
      );
      return measured.checksums.sha256 === sha256;
    } catch (error) {
      if (isProblem(error, 'bytes_missing')) return false;
      throw error;
    }
  }

  /** A new copy is discarded only in favour of one that has just been read back whole. */
  private async damagedCopiesOf(written: BlobRow[]): Promise<Set<string>> {
    const damaged = new Set<string>();
    if (written.length === 0) return damaged;
    const copies = await this.blobs.withContent(written.map(({ sha256 }) => sha256));
    await pLimit(CHECKS_AT_ONCE).map(copies, async (copy) => {
      // A copy that cannot be read is as good a reason to keep the new one.
      if (!(await this.isIntact(copy).catch(() => false))) damaged.add(copy.key);
    });
    return damaged;
  }

  private async adopt(
    tx: Transaction,
    written: BlobRow[],
    damaged: Set<string>,
  ): Promise<Map<string, string>> {
    const blobs = this.blobs.in(tx);
    const copies = await blobs.withContent(written.map(({ sha256 }) => sha256));
    const keys = new Map(copies.map(({ sha256, key }) => [sha256, key]));
    const added: BlobRow[] = [];
    const taken: string[] = [];
    for (const blob of written) {
      const known = keys.get(blob.sha256);
      if (known === undefined) {
        added.push(blob);
      } else if (damaged.has(known)) {
        await blobs.changeKey(known, blob.key);
        await this.looseKeys.doom(tx, [known]);
      } else {
        continue;
      }
      keys.set(blob.sha256, blob.key);
      taken.push(blob.key);
    }
    await this.looseKeys.takePending(tx, taken);
    await blobs.insert(added);
    return keys;
  }
}
