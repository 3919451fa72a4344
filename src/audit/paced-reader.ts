import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { ByteSource } from '../http/byte-source.js';
import { readBytes } from '../platform/storage/read-bytes.js';
import type { Pace } from './audit.entity.js';

const READS_AT_ONCE = 4;
/** Opening a file is work for the disk too, however little it holds. */
const LEAST_COST_BYTES = 8192;
/** Time left unused is made up for only this far, so a pause is not followed by a burst. */
const CATCH_UP_MS = 50;
/** How much of the rate a worker books at once. Each booking is a commit. */
const TURN_SECONDS = 0.5;
const MOST_PART_BYTES = 256 * 1024 * 1024;

const costOf = ({ size }: { size: number }): number => Math.max(size, LEAST_COST_BYTES);

/** The first few that take about a second to read, which is all that a restart then repeats. */
export function firstPartOf<Item extends { size: number }>(
  items: Item[],
  bytesPerSecond: number,
): Item[] {
  let room = Math.min(bytesPerSecond || Infinity, MOST_PART_BYTES);
  const last = items.findIndex((item) => (room -= costOf(item)) <= 0);
  return last < 0 ? items : items.slice(0, last + 1);
}

/** Puts `bytes` behind all that the workers have booked, and gives the wait for their turn. */
export function bookReading(
  pace: Pace | null,
  bytes: number,
  bytesPerSecond: number,
  now: number,
): { pace: Pace; waitMs: number } {
  const bytesPerMs = bytesPerSecond / 1000;
  // A clock may be put back.
  const left = pace ? pace.bytes - Math.max(0, now - pace.at) * bytesPerMs : 0;
  const ahead = Math.max(left, -CATCH_UP_MS * bytesPerMs);
  return { pace: { bytes: ahead + bytes, at: now }, waitMs: ahead / bytesPerMs };
}

/** Hashes the sources of one part. All workers' readers together go no faster than a rate. */
export class PacedReader {
  bytesRead = 0;
  private paidUntil = performance.now();
  /** Bytes that are booked and not yet read. */
  private credit = 0;
  /** Booking more than the part needs would hold up the next one. */
  private unbooked = 0;
  private readonly inTurn = pLimit(1);

  /** A rate of 0 is no limit. `book` gives the wait that `bookReading` does. */
  constructor(
    private readonly bytesPerSecond: number,
    private readonly book: (bytes: number) => Promise<number>,
    readonly signal: AbortSignal,
  ) {}

  /** Calls `read` for a few items at once, and gives the results in order. */
  each<Item extends { size: number }, Result>(
    items: Item[],
    read: (item: Item) => Promise<Result>,
  ): Promise<Result[]> {
    this.unbooked += items.reduce((sum, item) => sum + costOf(item), 0);
    return pLimit(READS_AT_ONCE).map(items, read);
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
    if (this.bytesPerSecond === 0 || bytes === 0) return;
    const wait = (await this.inTurn(() => this.charge(bytes))) - performance.now();
    if (wait > 0) await sleep(wait, null, { signal: this.signal });
  }

  /** Gives the time at which the bytes are paid for. */
  private async charge(bytes: number): Promise<number> {
    const msFor = (amount: number): number => (amount * 1000) / this.bytesPerSecond;
    if (bytes > this.credit) {
      this.signal.throwIfAborted();
      // Past the registered sizes, as in a file that has grown, there is no telling how much is left.
      const turn = Math.min(this.bytesPerSecond * TURN_SECONDS, this.unbooked || this.bytesRead);
      const booked = Math.max(turn, bytes - this.credit);
      const wait = await this.book(booked);
      this.paidUntil = Math.max(this.paidUntil, performance.now() + wait - msFor(this.credit));
      this.credit += booked;
      this.unbooked = Math.max(0, this.unbooked - booked);
    }
    this.credit -= bytes;
    this.paidUntil = Math.max(this.paidUntil, performance.now() - CATCH_UP_MS) + msFor(bytes);
    return this.paidUntil;
  }
}
