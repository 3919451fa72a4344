import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { timings } from '../../platform/config/timings.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { Log } from '../../platform/logging/log.js';
import { BlobStore } from '../../platform/storage/blob-store.js';

/** R2 and Google Cloud Storage take one write a second to a key. */
const PAUSE_MS = 1000;
/** Such a store refuses some writes whenever there are several nodes. */
const FAILURES_BEFORE_WARNING = 5;
const FLUSH_MS = 5000;

/**
 * Keeps the store's `serial` marker at the database's count of commits. A copy of the database
 * that lacks a commit has a lower count than any read after that commit, which is how it is known.
 */
@Injectable()
export class SerialMarker {
  private isDue = false;
  private following?: Promise<void>;
  private checks?: NodeJS.Timeout;
  private lastMark: Promise<unknown> = Promise.resolve();
  private nextMark?: Promise<boolean>;
  private readonly stopping = new AbortController();
  private hasStopped = false;

  constructor(
    private readonly installation: InstallationRepository,
    private readonly store: BlobStore,
    private readonly log: Log,
  ) {}

  async read(): Promise<number> {
    return Number((await this.store.readMarker('serial')) ?? 0);
  }

  /** Catches up, now and from time to time: a node may die between a commit and its mark. */
  async start(): Promise<void> {
    this.checks ??= setInterval(() => this.follow(), timings.markerCheck).unref();
    if (await this.mark().catch(() => true)) this.follow();
  }

  /** Call it after a commit. It waits for the mark only where that is cheap, and never fails. */
  async committed(): Promise<void> {
    this.follow();
    if (this.store.hasCheapMarkers) await this.mark().catch(() => undefined);
  }

  /** Requests and jobs have ended by now, and the database and the store are still open. */
  async onApplicationShutdown(): Promise<void> {
    clearInterval(this.checks);
    this.stopping.abort();
    await Promise.race([this.following, sleep(FLUSH_MS, null, { ref: false })]);
    if (this.following) this.log.warn('stopping before the store has heard of the last commits');
    this.hasStopped = true;
  }

  private follow(): void {
    this.isDue = true;
    this.following ??= this.markWhileDue();
  }

  private async markWhileDue(): Promise<void> {
    for (let failures = 0; this.isDue && !this.hasStopped;) {
      this.isDue = false;
      const pauseMs = PAUSE_MS * (1 + Math.random() / 4);
      try {
        // A write may have landed on top of another node's higher one, so it is checked again.
        if (await this.mark()) this.isDue = true;
        await this.installation.foldRecentCommits();
        failures = 0;
        await sleep(pauseMs, null, { signal: this.stopping.signal }).catch(() => undefined);
      } catch (error) {
        if (++failures === FAILURES_BEFORE_WARNING) {
          this.log.warn('could not mark the store', { error });
        }
        this.isDue = true;
        await sleep(pauseMs);
      }
    }
    this.following = undefined;
  }

  /** Gives whether the marker was behind. Callers that arrive together share one write. */
  private mark(): Promise<boolean> {
    this.nextMark ??= this.lastMark.then(async () => {
      this.nextMark = undefined;
      const count = await this.installation.commitCount();
      if ((await this.read()) >= count) return false;
      await this.store.writeMarker('serial', String(count));
      return true;
    });
    this.lastMark = this.nextMark.catch(() => undefined);
    return this.nextMark;
  }
}
