import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { timings } from '../platform/config/timings.js';
import type { SourcesRepository } from './sources.repository.js';
import type { VariantCache } from './variant-cache.js';

const SOURCES_AT_ONCE = 500;

/**
 * Removes the variants of deleted and replaced files, by comparing the cache with the database.
 * That needs no message from the node that made the change, so a node that was down misses nothing.
 * It is not a job, since each node has a cache of its own.
 */
export class VariantSweeper {
  private readonly stopping = new AbortController();

  constructor(
    private readonly cache: VariantCache,
    private readonly sources: SourcesRepository,
    private readonly onFailure: (error: unknown) => void,
  ) {
    // It ends only by being stopped.
    this.loop().catch(() => undefined);
  }

  stop(): void {
    this.stopping.abort();
  }

  private async loop(): Promise<void> {
    const { signal } = this.stopping;
    const pause = (): Promise<void> => sleep(timings.findWork, undefined, { signal, ref: false });
    await this.cache.ready;
    // The first round catches up with the time that this node was down, so it does not pause.
    for (let isFirst = true; ; isFirst = false) {
      const names = this.cache.sources();
      for (let at = 0; at < names.length; at += SOURCES_AT_ONCE) {
        if (at > 0) await (isFirst ? nextTurn(undefined, { signal }) : pause());
        await this.sweep(names.slice(at, at + SOURCES_AT_ONCE));
      }
      await pause();
    }
  }

  private async sweep(names: string[]): Promise<void> {
    try {
      for (const name of await this.sources.goneOf(names)) await this.cache.removeSource(name);
    } catch (error) {
      if (!this.stopping.signal.aborted) this.onFailure(error);
    }
  }
}
