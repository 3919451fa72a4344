import { setImmediate as giveWay } from 'node:timers/promises';
import type { BlobsRepository } from '../files/blobs/blobs.repository.js';
import type { FilesRepository } from '../files/files.repository.js';
import type { AuditProgress } from './audit.entity.js';

/** SQLite blocks the thread that serves while it sums. */
const ROWS_AT_ONCE = 5000;

export type Totals = Pick<AuditProgress, 'lastFileSeq' | 'totalFiles' | 'totalBytes'>;

/** How much an audit has to read. It takes no lock, since the sums only show progress. */
export async function countTotals(
  files: FilesRepository,
  blobs: BlobsRepository,
  signal: AbortSignal,
): Promise<Totals> {
  const lastFileSeq = await files.settledSeq();
  const totals = { lastFileSeq, totalFiles: 0, totalBytes: 0 };
  for (let after = 0; after < lastFileSeq; after += ROWS_AT_ONCE) {
    const step = await files.totalsBetween(after, Math.min(after + ROWS_AT_ONCE, lastFileSeq));
    totals.totalFiles += step.files;
    totals.totalBytes += step.bytesInPlace;
    await giveWay(null, { signal });
  }
  for (let after: string | null = ''; after !== null;) {
    const { lastKey, bytes } = await blobs.pageTotal(after, ROWS_AT_ONCE);
    totals.totalBytes += bytes;
    after = lastKey;
    await giveWay(null, { signal });
  }
  return totals;
}
