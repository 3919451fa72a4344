import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Database } from '../../platform/database/database.js';
import { BlobRow } from './blob.entity.js';
import type { Session } from '../../platform/database/session.js';
import { isProblem } from '../../platform/errors/problem.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { closeSource } from '../../platform/storage/read-bytes.js';
import { markKeys, takePending } from './loose-keys.js';
import { Measure, measureSource, type Measured, type MeasureOptions } from './measure.js';
import { StorePairing } from './store-pairing.js';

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
    private readonly store: BlobStore,
    private readonly pairing: StorePairing,
  ) {}

  /** Writes to a reserved key, counting and hashing in the same pass. */
  async write(
    key: string,
    body: Buffer | AsyncIterable<Buffer>,
    options: MeasureOptions = {},
  ): Promise<Measured> {
    const measure = new Measure(options);
    if (Buffer.isBuffer(body)) measure.add(body);
    const content = Buffer.isBuffer(body) ? body : measure.through(body);
    await this.store.write(key, content, options.signal);
    return measure.finish();
  }

  /** Makes written keys durable, then runs a transaction that may adopt some of them. */
  async commit<Result>(
    written: BlobRow[],
    work: (tx: Session, adopt: Adopt) => Promise<Result>,
  ): Promise<Result> {
    if (written.length > 0) await this.store.seal(written.map(({ key }) => key));
    const damaged = await this.damagedCopiesOf(written);
    let serial = 0;
    const result = await this.database.write((tx) =>
      work(tx, async (blobs) => {
        if (blobs.length === 0) return new Map();
        const raise = 'UPDATE installation SET serial = serial + 1 RETURNING serial';
        serial = (await tx.value<number>(raise)) ?? 0;
        return adopt(tx, blobs, damaged);
      }),
    );
    if (serial > 0) await this.pairing.mark(serial);
    return result;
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
    const copies = await withContentOf(this.database.read, written);
    await pLimit(CHECKS_AT_ONCE).map(copies, async (copy) => {
      // A copy that cannot be read is as good a reason to keep the new one.
      if (!(await this.isIntact(copy).catch(() => false))) damaged.add(copy.key);
    });
    return damaged;
  }
}

function withContentOf(session: Session, blobs: BlobRow[]): Promise<BlobRow[]> {
  return session.select(BlobRow, 'WHERE sha256 IN ?', [blobs.map(({ sha256 }) => sha256)]);
}

async function adopt(
  tx: Session,
  written: BlobRow[],
  damaged: Set<string>,
): Promise<Map<string, string>> {
  const keys = new Map((await withContentOf(tx, written)).map(({ sha256, key }) => [sha256, key]));
  const added: BlobRow[] = [];
  const taken: string[] = [];
  for (const blob of written) {
    const known = keys.get(blob.sha256);
    if (known === undefined) {
      added.push(blob);
    } else if (damaged.has(known)) {
      // The foreign key carries the change to every file with this content.
      await tx.update(BlobRow, { key: blob.key }, 'WHERE key = ?', [known]);
      await markKeys(tx, [known], 'doomed');
    } else {
      continue;
    }
    keys.set(blob.sha256, blob.key);
    taken.push(blob.key);
  }
  await takePending(tx, taken);
  await tx.insert(BlobRow, added);
  return keys;
}

/** Drops the rows of those blobs that no file uses any more, and leaves their keys to the sweep. */
export async function dropUnusedBlobs(tx: Session, keys: (string | null)[]): Promise<void> {
  const candidates = keys.filter((key) => key !== null);
  if (candidates.length === 0) return;
  const dropped = await tx.column<string>(
    `DELETE FROM blobs WHERE key IN ?
     AND NOT EXISTS (SELECT 1 FROM files WHERE files.blob_key = blobs.key) RETURNING key`,
    [candidates],
  );
  await markKeys(tx, dropped, 'doomed');
}
