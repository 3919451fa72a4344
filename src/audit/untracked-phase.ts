import { Injectable } from '@nestjs/common';
import { BlobsRepository } from '../files/blobs/blobs.repository.js';
import { isProblem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import type { AuditProgress, Finding } from './audit.entity.js';
import { batchWith, NO_FILE, type Batch, type SearchPhase } from './phase.js';

const KEYS_AT_ONCE = 1000;

/** Lists the store for bytes that the database does not name. They are reported, never removed. */
@Injectable()
export class UntrackedPhase implements SearchPhase {
  constructor(
    private readonly blobs: BlobsRepository,
    private readonly store: BlobStore,
  ) {}

  async *batches({ after }: AuditProgress): AsyncGenerator<Batch> {
    try {
      let keys: string[] = [];
      for await (const { key } of this.store.list(after)) {
        after = key;
        if (keys.push(key) < KEYS_AT_ONCE) continue;
        yield batchWith(after, { findings: await this.untrackedAmong(keys) });
        keys = [];
      }
      yield batchWith(after, { findings: await this.untrackedAmong(keys) });
    } catch (error) {
      if (!isProblem(error, 'storage_unavailable')) throw error;
      const detail = `The search for untracked bytes was not finished. ${error.detail}`;
      yield batchWith(after, { warnings: [{ code: error.code, detail }] });
    }
  }

  /**
   * A key is in one of two tables from before its first byte until after its last. So one that was
   * listed, is in neither (asked in one statement), and is still there afterwards, is not ours.
   */
  private async untrackedAmong(keys: string[]): Promise<Finding[]> {
    const named = await this.blobs.recorded(keys, ['pending', 'spool', 'doomed']);
    const findings: Finding[] = [];
    for (const key of keys) {
      const size = named.has(key) ? null : await this.store.sizeOf(key);
      if (size === null) continue;
      findings.push({
        ...NO_FILE,
        kind: 'untracked',
        source: key,
        detail: `The store holds ${size} bytes under ${key}, which the database does not name. They may belong to a newer database, so they are kept.`,
      });
    }
    return findings;
  }
}
