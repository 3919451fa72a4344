import type { LooseKeys } from '../../files/blobs/loose-keys.js';
import type { FileRow } from '../../files/file.entity.js';
import type { FilesRepository } from '../../files/files.repository.js';
import { firstSha256 } from '../../files/replaced-pictures.js';
import { indexKey } from '../../platform/database/keys.js';
import type { Note } from '../../platform/errors/note.js';
import { Problem } from '../../platform/errors/problem.js';
import type { EntriesRepository } from '../entries.repository.js';
import type { CopyJudge } from '../extras/copy-judge.js';
import type { Episodes } from '../feeds/episodes.js';
import { isPictureHere } from '../exported/exported-files.js';
import { needsFolderListing } from '../ingest-scheduler.js';
import { isLost } from '../ingest-status.js';
import type { EntryRow, IngestRow } from '../ingest.entity.js';
import type { PrivateEntries } from '../private-entries.js';
import { isOutage, type BatchCommitter } from './batch-committer.js';
import type { KeyPool } from './key-pool.js';
import { KnownFiles, type Known } from './known-files.js';
import { attemptEachSource } from './other-sources.js';
import { wasDeleted } from './rules.js';
import type { RunMemory } from './run-memory.js';
import type { SourceReader } from './source-reader.js';
import {
  noteOf,
  wantedBy,
  type Attempt,
  type Registered,
  type SourceInfo,
  type Task,
  type Transferred,
} from './task.js';
import type { TwinFinder } from './twin-finder.js';
import { likePrivate, likeReplaced } from './visibility.js';
import { tasksOf, type EntryWork } from './work.js';

export interface TransferTools {
  entries: EntriesRepository;
  files: FilesRepository;
  reader: SourceReader;
  judge: CopyJudge;
  episodes: Episodes;
  twins: TwinFinder;
  privateEntries: PrivateEntries;
  committer: BatchCommitter;
  looseKeys: LooseKeys;
}

export interface TransferContext {
  ingest: IngestRow;
  memory: RunMemory;
  known: KnownFiles;
  keys: KeyPool;
  signal: AbortSignal;
  onBytes(count: number): void;
}

/** Reads the sources of one entry: its file, and the renditions that go with it. */
export class EntryTransfer {
  private readonly item: Transferred;
  /** The entry's own file, if it is registered already. */
  private file: FileRow | null = null;

  constructor(
    private readonly tools: TransferTools,
    private readonly work: EntryWork,
    private readonly context: TransferContext,
  ) {
    const { ordinal, entry, formerWarnings = [] } = work;
    this.item = {
      ordinal,
      entry,
      attempt: { kind: 'skipped' },
      renditions: [],
      formerWarnings,
      paths: [],
      keys: [],
    };
  }

  async run(): Promise<Transferred> {
    const { item, work } = this;
    try {
      if (work.registered) return await this.takeMissingCopies(work.registered);
      item.attempt = await attemptEachSource(work, (task) => this.attempt(task));
      const { attempt } = item;
      const isSurvivor = !this.file && attempt.kind === 'failed' && isLost(noteOf(attempt.problem));
      for (const rendition of isSurvivor || attempt.kind === 'seen' ? work.renditions : []) {
        const result = await this.attempt({ ...rendition, isSurvivor });
        // The copy is not gone, so the entry fails and a retry brings it.
        if (result.kind === 'failed' && result.problem.code === 'storage_full') {
          Object.assign(item, { attempt: result, renditions: [] });
          break;
        }
        item.renditions.push(result);
      }
      // No commit will take these bytes, so they go before the entry is seen to have failed.
      if (item.attempt.kind === 'failed' && item.renditions.length === 0) {
        await this.tools.looseKeys.release(item.keys.splice(0));
      }
      if (needsFolderListing(this.context.ingest)) item.paths = this.paths();
      return item;
    } catch (error) {
      await this.tools.looseKeys.release(item.keys);
      throw error;
    }
  }

  private async takeMissingCopies(registered: Registered): Promise<Transferred> {
    const { item, work } = this;
    item.attempt = registered;
    this.file = await this.tools.files.byId(registered.fileId);
    for (const rendition of this.file ? work.renditions : []) {
      item.renditions.push(await this.attempt(rendition));
    }
    if (needsFolderListing(this.context.ingest)) item.paths = this.paths();
    return item;
  }

  private async attempt(task: Task): Promise<Attempt> {
    const { ingest, memory, known, signal } = this.context;
    const { locator, intactBlobs } = memory;
    signal.throwIfAborted();
    const here = this.find(known, task, task.location.key);
    if (wasDeleted(here, task) || (!here.file && this.isCopyOfDeleted(task)))
      return { kind: 'skipped' };
    try {
      const pictureId = task.entry.exported?.renditionOf;
      if (pictureId !== undefined) {
        if (!(await isPictureHere(this.tools, ingest, pictureId))) return { kind: 'skipped' };
        // A dry run has not registered the picture.
        if (!ingest.options.dryRun) task.originalId = pictureId;
      }
      const first = await this.firstEntryInDryRun(task);
      const sourceInfo = await this.tools.reader.read(task, {
        options: ingest.options,
        finder: locator.finder,
        bags: locator.bags,
        signal,
        intactBlobs,
        mustHash: (size, key) =>
          task.moved !== undefined ||
          (task.isNew === true && this.tools.twins.mayBeHere(size, key, memory.twins)),
        fileFor: (key) => (first ? null : this.fileFor(task, key)),
        takeKey: async () => {
          const key = await this.context.keys.take();
          this.item.keys.push(key);
          return key;
        },
        onBytes: (count) => {
          if (!task.isRendition) this.context.onBytes(count);
        },
      });
      if (first) return { kind: 'dry-run-repeat', fileId: first.fileId };
      // In other lists a denied folder is usual, since a script handed its files out.
      if (sourceInfo.place && (task.entry.origin || ingest.report.dialect === 'wxr')) {
        task.privateReason =
          (await locator.deniedFolders.reasonFor(sourceInfo.place)) ?? task.privateReason;
      }
      if (!task.isRendition) {
        task.privateReason ??= this.reasonFromCopies(task);
        if (this.work.originals.length > 0) await this.findOriginal(task, sourceInfo);
      }
      if (ingest.report.dialect === 'feed') {
        task.otherAddresses = await this.tools.episodes.otherAddresses(ingest, task, sourceInfo);
      }
      return { kind: 'seen', task, sourceInfo };
    } catch (error) {
      if (signal.aborted || isOutage(error)) throw error;
      if (!task.isRendition) this.file ??= here.file;
      return { kind: 'failed', task, problem: this.tools.committer.asEntryProblem(error) };
    }
  }

  private find(files: KnownFiles, task: Task, key: string): Known {
    return files.find(wantedBy(task, key), task.isRendition ? (this.file?.id ?? '') : null);
  }

  private async fileFor(task: Task, key: string): Promise<FileRow | null> {
    const isLoaded = task.entry.id !== undefined || key === task.location.key;
    const files = isLoaded
      ? this.context.known
      : await KnownFiles.load(this.tools.files, [wantedBy(task, key)]);
    const { file } = this.find(files, task, key);
    if (!task.isRendition) this.file = file;
    task.isNew = file === null;
    const isElsewhere = file?.root && task.entry.id !== undefined && file.sourceKey !== key;
    if (
      isElsewhere &&
      !task.isRepeat &&
      (await this.tools.twins.hasLeft(file, this.context.signal))
    )
      task.moved = file;
    return file;
  }

  /** A new main file, as after an edit or when a lost one turns up, is as private as its copies. */
  private reasonFromCopies({ replace }: Task): Note | null {
    if (this.file) return null;
    const { known, ingest } = this.context;
    const isAskedFor = replace && ingest.options.visibility === 'public';
    for (const { location } of this.work.renditions) {
      const { file, tombstone } = known.find({ key: location.key, takesAny: true });
      const copy = file ?? (isAskedFor ? null : tombstone);
      if (copy?.visibility === 'private') return likePrivate(copy);
    }
    return null;
  }

  private async standIn(): Promise<{ file: FileRow | null; needsProof: boolean }[]> {
    const keys = this.work.originals.flatMap((original) => original.keys);
    const id = await this.tools.entries.standInFor(this.context.ingest.seq, keys);
    return id === null ? [] : [{ file: await this.tools.files.byId(id), needsProof: true }];
  }

  private originals(): (Known & { needsProof: boolean })[] {
    const { known } = this.context;
    return this.work.originals.flatMap(({ keys, needsProof }) => {
      const key = known.firstKnownKey(keys);
      return key === undefined ? [] : { ...known.find({ key, takesAny: true }), needsProof };
    });
  }

  /** Nothing is left to compare it with, so the name decides. */
  private isCopyOfDeleted(task: Task): boolean {
    const [nearest] = this.originals();
    return nearest !== undefined && wasDeleted(nearest, task);
  }

  private async findOriginal(task: Task, { content, origin, place }: SourceInfo): Promise<void> {
    const { file } = this;
    if (task.privateReason || (file && (file.renditionOf || !file.foundAs))) return;
    const where = {
      blobKey: content?.blob?.key ?? null,
      root: place?.root ?? null,
      path: place?.path ?? null,
    };
    const copy = content ? { ...content, ...where, size: origin.size } : file;
    const named = this.originals().filter((original) => original.file);
    for (const { file: original, needsProof } of named.length > 0 ? named : await this.standIn()) {
      if (!original || !copy) continue;
      if (await this.tools.judge.isCopyOf(copy, { file: original, needsProof })) {
        const originalId = original.renditionOf ?? original.id;
        if (originalId !== file?.id) task.originalId = originalId;
        return;
      }
      if (original.visibility === 'private') {
        task.privateReason = likePrivate(original);
        return;
      }
      if (firstSha256(original) !== original.sha256) {
        task.privateReason = likeReplaced(original);
        return;
      }
    }
  }

  /** Where each source was found, or else everywhere that it could be. */
  private paths(): string[] {
    const {
      memory: { locator },
      ingest,
    } = this.context;
    const attempts = [this.item.attempt, ...this.item.renditions];
    return tasksOf([this.work]).flatMap(({ entry }, index) => {
      const attempt = attempts[index];
      const place = attempt?.kind === 'seen' ? attempt.sourceInfo.place : undefined;
      return place?.root === ingest.options.root ? place.path : locator.pathsOf(entry);
    });
  }

  /** A dry run registers nothing, so a repeat is judged by its first entry, if that would write. */
  private async firstEntryInDryRun(task: Task): Promise<EntryRow | null> {
    const {
      ingest,
      memory: { locator },
    } = this.context;
    const { entry, location, isRepeat, isRendition } = task;
    if (!isRepeat || isRendition || !ingest.options.dryRun) return null;
    const identity = indexKey(locator.identityOf(entry));
    const first = await this.tools.entries.withIdentity(ingest.seq, identity);
    if (first?.status !== 'created' && first?.status !== 'updated') return null;
    if (locator.locate(first.declared).key === location.key) return first;
    const detail = `The id "${entry.id ?? ''}" is used on line ${first.declared.line} too. Give this entry another.`;
    throw new Problem('id_conflict', detail);
  }
}
