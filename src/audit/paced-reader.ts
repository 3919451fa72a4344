import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ByteSource } from '../http/byte-source.js';
import { readBytes } from '../platform/storage/read-bytes.js';

/** Opening a file is work for the disk too, however little it holds. */
const LEAST_COST_BYTES = 8192;
/** Time left unused is made up for only this far, so a pause is not followed by a burst. */
const CATCH_UP_MS = 50;
const MOST_BATCH_BYTES = 256 * 1024 * 1024;

/** Hashes sources for one audit, all of them together no faster than a rate. */
export class PacedReader {
  /** Since the last batch was recorded. */
  bytesRead = 0;
  private paidUntil = performance.now();

  /** A rate of 0 is no limit. */
  constructor(
    private readonly bytesPerSecond: number,
    readonly signal: AbortSignal,
  ) {}

  /** The first few that take about a second to read, which is all that a restart then repeats. */
  batchOf<Item extends { size: number }>(items: Item[]): Item[] {
    let room = Math.min(this.bytesPerSecond || Infinity, MOST_BATCH_BYTES);
    const last = items.findIndex(({ size }) => (room -= Math.max(size, LEAST_COST_BYTES)) <= 0);
    return last < 0 ? items : items.slice(0, last + 1);
  }

  async sha256(source: ByteSource, size: number): Promise<string> {
    const hash = createHash('sha256');
    for await (const chunk of readBytes(source, size, this.signal)) {
      hash.update(chunk);
      this.bytesRead += chunk.length;
      await this.pay(chunk.length);
    }
    await this.pay(Math.max(0, LEAST_COST_BYTES - size));
    return hash.digest('hex');
  }

  private async pay(bytes: number): Promise<void> {
    if (this.bytesPerSecond === 0) return;
    const now = performance.now();
    const cost = (bytes * 1000) / this.bytesPerSecond;
    this.paidUntil = Math.max(this.paidUntil, now - CATCH_UP_MS) + cost;
    if (this.paidUntil > now) await sleep(this.paidUntil - now, null, { signal: this.signal });
  }
}
