import pLimit from 'p-limit';
import { BlobRow } from '../../files/blobs/blob.entity.js';
import { BlobsRepository } from '../../files/blobs/blobs.repository.js';
import type { Database } from '../../platform/database/database.js';
import type { BlobStore } from '../../platform/storage/blob-store.js';
import { closeSource, readBytes } from '../../platform/storage/read-bytes.js';
import { TablesRepository } from '../tables.repository.js';

const COPIES_AT_ONCE = 8;

export interface BlobCounts {
  copied: number;
  bytes: number;
  /** Copied by an earlier run. */
  present: number;
  /** In neither store. The audit names their files. */
  missing: number;
}

/** Copies, under the same keys, the blobs and unread manifests that a database names. */
export async function copyBlobs(
  database: Database,
  from: BlobStore,
  to: BlobStore,
  onProgress: (counts: BlobCounts) => void,
): Promise<BlobCounts> {
  const counts: BlobCounts = { copied: 0, bytes: 0, present: 0, missing: 0 };
  const copy = async (key: string): Promise<void> => {
    const [size, sizeThere] = await Promise.all([from.sizeOf(key), to.sizeOf(key)]);
    if (sizeThere !== null) {
      // An object appears in S3 whole or not at all, and the audit reads every one back.
      counts.present++;
    } else if (size === null) {
      counts.missing++;
    } else {
      // A run that was killed may have left parts of an upload.
      await to.remove([key]);
      const source = await from.open(key);
      await to
        .write(key, readBytes(source, size), undefined, size)
        .finally(() => closeSource(source));
      counts.copied++;
      counts.bytes += size;
    }
    onProgress(counts);
  };

  const limit = pLimit(COPIES_AT_ONCE);
  const copyAll = async (keys: string[]): Promise<void> => {
    await limit.map(keys, copy);
    await to.seal(keys);
  };
  try {
    for await (const blobs of new TablesRepository(database).pagesOf(BlobRow)) {
      await copyAll(blobs.map(({ key }) => key));
    }
    await copyAll(await new BlobsRepository(database).spooledKeys());
  } finally {
    limit.clearQueue();
  }
  return counts;
}
