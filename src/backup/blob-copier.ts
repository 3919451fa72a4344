import pLimit from 'p-limit';
import { Measure, measureSource } from '../files/blobs/measure.js';
import { isProblem } from '../platform/errors/problem.js';
import type { BlobStore } from '../platform/storage/blob-store.js';
import { closeSource, readBytes } from '../platform/storage/read-bytes.js';
import type { NeededKey, Snapshot } from './snapshot.js';

const COPIES_AT_ONCE = 8;

export interface BlobFault {
  key: string;
  /** `changed` bytes are copied as they are, being better than none. */
  kind: 'changed' | 'missing';
  fileIds: string[];
}

export interface Damage {
  faults: BlobFault[];
  /** The ids of the files whose playable copy was left out, being lost or damaged. */
  lostCopies: string[];
}

/** A playable copy can be made again, so the snapshot does without a damaged one. */
export async function withoutLostCopies(snapshot: Snapshot, found: BlobFault[]): Promise<Damage> {
  const keys = found.map(({ key }) => key);
  const lostCopies = await snapshot.dropCopies(keys);
  const needed = await snapshot.neededAmong(keys);
  return { faults: found.filter(({ key }) => needed.has(key)), lostCopies };
}

export interface CopyProgress {
  copiedBlobs: number;
  copiedBytes: number;
  /** Copied, or found to be there. */
  doneBytes: number;
  totalBytes: number;
}

/** Gives a store the bytes that a snapshot needs, checking each against its checksum on the way. */
export class BlobCopier {
  readonly progress: CopyProgress = { copiedBlobs: 0, copiedBytes: 0, doneBytes: 0, totalBytes: 0 };

  constructor(
    private readonly from: BlobStore,
    private readonly to: BlobStore,
  ) {}

  /** A copy that is there already is read back, unless `verifiedAmong` names it. */
  async copyAll(
    snapshot: Snapshot,
    verifiedAmong?: (keys: string[]) => Promise<Set<string>>,
  ): Promise<BlobFault[]> {
    Object.assign(this.progress, { doneBytes: 0, totalBytes: await snapshot.storedBytes() });
    const faults: BlobFault[] = [];
    const present: string[] = [];
    const limit = pLimit(COPIES_AT_ONCE);
    let failure: { error: unknown } | undefined;
    const provide = async (needed: NeededKey, isVerified: boolean): Promise<void> => {
      const { key } = needed;
      if (failure) return;
      if (await this.isThere(needed, isVerified)) {
        this.progress.doneBytes += needed.size ?? 0;
        if (!isVerified) present.push(key);
        return;
      }
      const kind = await this.copy(needed);
      if (kind !== 'missing') present.push(key);
      if (kind !== 'intact') faults.push({ key, kind, fileIds: await snapshot.filesOf(key) });
    };

    for await (const page of snapshot.neededKeys()) {
      const verified = (await verifiedAmong?.(page.map(({ key }) => key))) ?? new Set();
      // The copies under way are left to end, so that nothing is written after a failure is told.
      await limit.map(page, (needed) =>
        provide(needed, verified.has(needed.key)).catch(
          (error: unknown) => (failure ??= { error }),
        ),
      );
      if (failure) throw failure.error;
      await this.to.seal(present.splice(0));
    }
    return faults;
  }

  private async isThere({ key, sha256, size }: NeededKey, isVerified: boolean): Promise<boolean> {
    const sizeThere = await this.to.sizeOf(key);
    if (sizeThere === null) return false;
    if (sha256 === null) return isVerified || sizeThere === (await this.from.sizeOf(key));
    if (sizeThere !== size) return false;
    if (isVerified) return true;
    const source = await this.to.open(key);
    const { checksums } = await measureSource(source, size).finally(() => closeSource(source));
    return checksums.sha256 === sha256;
  }

  private async copy({ key, sha256 }: NeededKey): Promise<'intact' | BlobFault['kind']> {
    const { progress } = this;
    const measure = new Measure({
      onBytes: (count) => {
        progress.copiedBytes += count;
        progress.doneBytes += count;
      },
    });
    try {
      const size = await this.from.sizeOf(key);
      if (size === null) return 'missing';
      const source = await this.from.open(key);
      try {
        await this.to.remove([key]);
        await this.to.write(key, measure.through(readBytes(source, size)), undefined, size);
      } finally {
        await closeSource(source);
      }
    } catch (error) {
      if (isProblem(error, 'bytes_missing')) return 'missing';
      throw error;
    }
    progress.copiedBlobs += 1;
    return sha256 === null || sha256 === measure.finish().checksums.sha256 ? 'intact' : 'changed';
  }
}
