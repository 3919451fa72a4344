import type { BlobRow } from '../../files/blobs/blob.entity.js';
import type { Blobs } from '../../files/blobs/blobs.js';

const MAX_REMEMBERED = 50_000;

/** Reads each stored copy back once in a run, however many files share it. */
export class IntactBlobs {
  private readonly checks = new Map<string, Promise<boolean>>();

  async check(blobs: Blobs, blob: BlobRow, signal: AbortSignal): Promise<boolean> {
    const { checks } = this;
    // An earlier check may have been stopped with its batch, which says nothing of the blob.
    const earlier = checks.get(blob.key)?.catch(() => null);
    const known = earlier && (await earlier);
    if (typeof known === 'boolean') return known;
    const check = blobs.isIntact(blob, signal);
    if (checks.size >= MAX_REMEMBERED) checks.clear();
    checks.set(blob.key, check);
    return check;
  }
}
