import { setMaxListeners } from 'node:events';
import type { LooseKeys } from '../../files/blobs/loose-keys.js';
import { checkFileId } from '../../files/file-id.js';
import type { FileRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';
import { timings } from '../../platform/config/timings.js';
import { indexKey } from '../../platform/database/keys.js';
import { isProblem, Problem } from '../../platform/errors/problem.js';
import type { Job } from '../../platform/jobs/job.js';
import type { BatchRow, EntryRow, IngestRow } from '../ingest.entity.js';
import type { IngestsRepository } from '../ingests.repository.js';
import type { ManifestEntry } from '../manifest.js';
import { isOutage, type BatchCommitter } from './batch-committer.js';
import { KeyPool } from './key-pool.js';
import { KnownFiles } from './known-files.js';
import { siblingSource, type Locator } from './locator.js';
import { wasDeleted } from './rules.js';
import type { SourceReader } from './source-reader.js';
import type { Attempt, Task, Transferred } from './task.js';

const ENTRIES_AT_ONCE = 8;

export interface BatchTools {
  ingests: IngestsRepository;
  files: FilesRepository;
  reader: SourceReader;
  committer: BatchCommitter;
  looseKeys: LooseKeys;
}

interface Work {
  ordinal: number;
  entry: ManifestEntry;
  task: Task | Problem;
  renditions: Task[];
}

/** Transfers the pending entries of one batch. */
export class BatchRun {
  private readonly stop = new AbortController();
  private finished: Transferred[] = [];
  /** Bytes read so far for each entry that is not committed yet. */
  private readonly moving = new Map<number, number>();
  private needsAnotherPass = false;

  constructor(
    private readonly tools: BatchTools,
    private readonly ingest: IngestRow,
    private readonly batch: BatchRow,
    private readonly locator: Locator,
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
        this.needsAnotherPass = false;
        await this.pass(await this.tools.ingests.pendingEntriesOf(this.batch));
      } while (this.needsAnotherPass as boolean);
    } finally {
      stopping.removeEventListener('abort', abort);
    }
  }

  private async pass(entries: EntryRow[]): Promise<void> {
    const { files, looseKeys } = this.tools;
    const works = entries.map((entry) => this.workFor(entry));
    const tasks = works.flatMap(({ task, renditions }) =>
      isProblem(task) ? [] : [task, ...renditions],
    );
    const wanted = tasks.map(({ entry, location }) => ({ id: entry.id, key: location.key }));
    const known = await KnownFiles.load(files, wanted);
    const keys = new KeyPool(looseKeys, tasks.length);

    const queue = works.values();
    const workers = Array.from({ length: ENTRIES_AT_ONCE }, async () => {
      try {
        for (const work of queue) await this.transfer(work, known, keys);
      } catch (error) {
        this.stop.abort(error);
      }
    });
    const allDone = Promise.all(workers);
    try {
      // A slow batch commits as it goes, which shows progress and notices a cancellation.
      while (!(await settlesWithin(allDone, timings.saveProgress))) await this.commit(false);
      this.stop.signal.throwIfAborted();
      await this.commit(!this.needsAnotherPass);
    } catch (error) {
      this.stop.abort(error);
      await allDone;
      await looseKeys.release(this.finished.splice(0).flatMap((item) => item.keys));
      throw error;
    } finally {
      await keys.close();
    }
  }

  private async commit(isLast: boolean): Promise<void> {
    const { job, ingest, batch } = this;
    const items = this.finished.splice(0).sort((a, b) => a.ordinal - b.ordinal);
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

  private workFor({ ordinal, declared: entry }: EntryRow): Work {
    const isRepeat = this.batch.repeats;
    const replace = Boolean(this.ingest.options.replace) && !isRepeat;
    const taskFor = (of: ManifestEntry, isRendition: boolean): Task => {
      const location = this.locator.locate(of.source);
      return { entry: of, location, replace, isRepeat, isRendition };
    };
    try {
      if (entry.id !== undefined) checkFileId(entry.id);
      const task = taskFor(entry, false);
      const renditions = (entry.renditions ?? []).map((name) => {
        const { line, modified } = entry;
        return taskFor({ source: siblingSource(entry.source, name), line, modified }, true);
      });
      return { ordinal, entry, task, renditions };
    } catch (error) {
      return { ordinal, entry, task: this.tools.committer.asEntryProblem(error), renditions: [] };
    }
  }

  private async transfer(work: Work, known: KnownFiles, pool: KeyPool): Promise<void> {
    const { ordinal, entry, task } = work;
    const { signal } = this.stop;
    const item: Transferred = {
      ordinal,
      entry,
      attempt: { kind: 'skipped' },
      renditions: [],
      keys: [],
    };
    let parentId = '';

    const attempt = async (task: Task): Promise<Attempt> => {
      signal.throwIfAborted();
      const { id } = task.entry;
      const owner = task.isRendition ? parentId : null;
      if (wasDeleted(known.find({ id, key: task.location.key }, owner), task))
        return { kind: 'skipped' };
      const fileFor = async (key: string): Promise<FileRow | null> => {
        const isLoaded = id !== undefined || key === task.location.key;
        const files = isLoaded ? known : await KnownFiles.load(this.tools.files, [{ key }]);
        const { file } = files.find({ id, key }, owner);
        if (!task.isRendition) parentId = file?.id ?? '';
        return file;
      };
      try {
        const first = await this.firstEntryInDryRun(task);
        const sourceInfo = await this.tools.reader.read(task, {
          options: this.ingest.options,
          finder: this.locator.finder,
          signal,
          fileFor: first ? () => null : fileFor,
          takeKey: async () => {
            const key = await pool.take();
            item.keys.push(key);
            return key;
          },
          onBytes: (count) => {
            if (!task.isRendition)
              this.moving.set(ordinal, (this.moving.get(ordinal) ?? 0) + count);
          },
        });
        if (first) return { kind: 'dry-run-repeat', fileId: first.fileId };
        return { kind: 'seen', task, sourceInfo };
      } catch (error) {
        if (signal.aborted || isOutage(error)) throw error;
        return { kind: 'failed', task, problem: this.tools.committer.asEntryProblem(error) };
      }
    };

    try {
      item.attempt = isProblem(task) ? { kind: 'failed', problem: task } : await attempt(task);
      for (const rendition of work.renditions) {
        if (item.attempt.kind !== 'seen') break;
        const result = await attempt(rendition);
        // The copy is not gone, so the entry fails and a retry brings it.
        const isFull = result.kind === 'failed' && result.problem.code === 'storage_full';
        if (isFull) item.attempt = result;
        else item.renditions.push(result);
      }
    } catch (error) {
      await this.tools.looseKeys.release(item.keys);
      throw error;
    }
    this.finished.push(item);
  }

  /** A dry run registers nothing, so a repeat is judged by its first entry, if that would write. */
  private async firstEntryInDryRun(task: Task): Promise<EntryRow | null> {
    const { entry, location, isRepeat, isRendition } = task;
    if (!isRepeat || isRendition || !this.ingest.options.dryRun) return null;
    const identity = indexKey(this.locator.identityOf(entry));
    const first = await this.tools.ingests.entryWithIdentity(this.ingest.seq, identity);
    if (first?.status !== 'created' && first?.status !== 'updated') return null;
    if (this.locator.locate(first.declared.source).key === location.key) return first;
    const detail = `The id "${entry.id ?? ''}" is used on line ${first.declared.line} too. Give this entry another.`;
    throw new Problem('id_conflict', detail);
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
