import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { timings } from '../../platform/config/timings.js';
import type { Job } from '../../platform/jobs/job.js';
import type { BatchRow, EntryRow, IngestRow } from '../ingest.entity.js';
import { EntryTransfer, type TransferTools } from './entry-transfer.js';
import { KeyPool } from './key-pool.js';
import type { KnownFiles } from './known-files.js';
import { withFormerOutcome } from './missing-copies.js';
import { keepKnownSources, withOtherSources } from './other-sources.js';
import type { RunMemory } from './run-memory.js';
import type { Transferred } from './task.js';
import {
  findAlsoListed,
  loadKnownFiles,
  originalsFirst,
  tasksOf,
  workFor,
  type EntryWork,
  type PendingEntry,
} from './work.js';

const ENTRIES_AT_ONCE = 8;
const TURN_MS = 4;

/** Transfers the pending entries of one batch. */
export class BatchRun {
  private readonly stop = new AbortController();
  private finished: Transferred[] = [];
  /** Bytes read so far for each entry that is not committed yet. */
  private readonly moving = new Map<number, number>();
  private needsAnotherPass = false;
  private turnEndsAt = 0;
  private pause?: Promise<void>;

  constructor(
    private readonly tools: TransferTools,
    private readonly ingest: IngestRow,
    private readonly batch: BatchRow,
    private readonly memory: RunMemory,
    private readonly job: Job,
  ) {
    setMaxListeners(0, this.stop.signal);
  }

  async run(): Promise<void> {
    const { signal: stopping } = this.job;
    const abort = (): void => this.stop.abort(stopping.reason);
    stopping.throwIfAborted();
    stopping.addEventListener('abort', abort);
    try {
      do {
        await this.pass(await this.tools.entries.pendingOf(this.batch));
      } while (this.needsAnotherPass);
    } finally {
      stopping.removeEventListener('abort', abort);
    }
  }

  private async pass(entries: EntryRow[]): Promise<void> {
    const { files, looseKeys, episodes, privateEntries } = this.tools;
    await privateEntries.mark(this.ingest, entries, this.memory.locator);
    const works = originalsFirst(entries).map((entry) =>
      withFormerOutcome(
        entry,
        withOtherSources(entry, (row) => this.workFor(row)),
      ),
    );
    this.needsAnotherPass = works.length < entries.length;
    await keepKnownSources(files, this.memory.locator, works);
    await episodes.findFormerKeys(this.ingest, tasksOf(works));
    const known = await loadKnownFiles(files, works);
    await findAlsoListed(this.tools.entries, this.ingest.seq, works, known);
    const keys = new KeyPool(looseKeys, tasksOf(works).length);

    const queue = works.values();
    const workers = Array.from({ length: ENTRIES_AT_ONCE }, async () => {
      try {
        for (const work of queue) {
          await this.transfer(work, known, keys);
          await this.giveWay();
        }
      } catch (error) {
        this.stop.abort(error);
      }
    });
    const allDone = Promise.all(workers);
    try {
      // A slow batch commits as it goes, which shows progress and notices a cancellation.
      while (!(await settlesWithin(allDone, timings.saveProgress))) await this.commit(false);
      this.stop.signal.throwIfAborted();
      await this.commit(true);
    } catch (error) {
      this.stop.abort(error);
      await allDone;
      await looseKeys.release(this.finished.splice(0).flatMap((item) => item.keys));
      throw error;
    } finally {
      await keys.close();
    }
  }

  /** Small local files are read without a wait, and requests must get their turn. */
  private giveWay(): Promise<void> | undefined {
    if (performance.now() < this.turnEndsAt) return undefined;
    return (this.pause ??= setImmediate().then(() => {
      this.pause = undefined;
      this.turnEndsAt = performance.now() + TURN_MS;
    }));
  }

  /** `isOver` once every entry of this pass has finished. */
  private async commit(isOver: boolean): Promise<void> {
    const { job, ingest, batch } = this;
    const isLast = isOver && !this.needsAnotherPass;
    // A dry run writes nothing, so it sees its entries clash only if they are judged together.
    const isHeld = ingest.options.dryRun && !isOver;
    const items = isHeld ? [] : this.finished.toSorted((a, b) => a.ordinal - b.ordinal);
    await this.tools.twins.find(items, ingest, this.memory.twins, this.stop.signal);
    // Only now, so that their keys are released if that fails.
    this.finished.splice(0, items.length);
    for (const { ordinal } of items) this.moving.delete(ordinal);
    const bytesMoving = [...this.moving.values()].reduce((sum, bytes) => sum + bytes, 0);
    const again = await this.tools.committer.commit({
      job,
      ingest,
      batch,
      items,
      bytesMoving,
      isLast,
    });
    if (again.length > 0) this.needsAnotherPass = true;
  }

  private workFor(row: PendingEntry): EntryWork {
    try {
      return workFor(row, this.memory.locator, this.ingest.options);
    } catch (error) {
      const task = this.tools.committer.asEntryProblem(error);
      return { ordinal: row.ordinal, entry: row.declared, task, renditions: [], originals: [] };
    }
  }

  private async transfer(work: EntryWork, known: KnownFiles, keys: KeyPool): Promise<void> {
    const { ingest, memory, moving } = this;
    const onBytes = (count: number): void => {
      moving.set(work.ordinal, (moving.get(work.ordinal) ?? 0) + count);
    };
    const context = { ingest, memory, known, keys, signal: this.stop.signal, onBytes };
    const item = await new EntryTransfer(this.tools, work, context).run();
    this.finished.push(item);
  }
}

function settlesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    void work.then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}
