import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { FileUrls } from '../files/file-urls.js';
import { FilesRepository } from '../files/files.repository.js';
import { MembershipsRepository } from '../files/memberships.repository.js';
import { isFinished } from '../platform/api/job-status.js';
import { pageOf, type Page, type Paging } from '../platform/api/paging.js';
import { Database } from '../platform/database/database.js';
import { limitThatFits } from '../platform/database/row-sizes.js';
import { isProblem, Problem } from '../platform/errors/problem.js';
import { JobRunner } from '../platform/jobs/job-runner.js';
import { EntriesRepository, type EntryGroup } from './entries.repository.js';
import type { IngestOptions } from './ingest-options.js';
import { readJobs, transferJobs } from './ingest-scheduler.js';
import type { EntryStatus } from './ingest-status.js';
import { ingestView, type EntryView, type IngestView } from './ingest-views.js';
import type { IngestRow, Progress } from './ingest.entity.js';
import { IngestsRepository } from './ingests.repository.js';

export interface EntryFilter extends Paging {
  status?: EntryStatus;
  group?: EntryGroup;
  /** Ends the page early, at this much text. */
  maxBytes?: number;
}

export interface Kept {
  options: IngestOptions;
  draft: Progress['draft'];
}

/** Well beyond the life of a cached row, since the end may be timed by another node's clock. */
const JUST_ENDED_MS = 5000;

/** Reads the history and progress of ingests. */
@Injectable()
export class IngestRecords {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly entryRows: EntriesRepository,
    private readonly files: FilesRepository,
    private readonly memberships: MembershipsRepository,
    private readonly urls: FileUrls,
    private readonly jobs: JobRunner,
  ) {}

  async get(id: string): Promise<IngestView> {
    return this.viewOf(await requireIngest(this.ingests, id));
  }

  /** What another ingest could start from, if this one still keeps its manifest. */
  async kept(id: string): Promise<Kept | null> {
    const { options, progress, keptKey } = await requireIngest(this.ingests, id);
    return keptKey === null ? null : { options, draft: progress.draft };
  }

  async list({ limit, cursor = Number.MAX_SAFE_INTEGER }: Paging): Promise<Page<IngestView>> {
    const count = limitThatFits(await this.ingests.sizes(cursor, limit + 1), limit);
    const rows = await this.ingests.page(cursor, count + 1);
    const { items, nextCursor } = pageOf(rows, count, ({ seq }) => seq);
    return { items: await Promise.all(items.map((ingest) => this.viewOf(ingest))), nextCursor };
  }

  async entries(id: string, filter: EntryFilter): Promise<Page<EntryView>> {
    const { status, group, limit, maxBytes, cursor = 0 } = filter;
    const ingest = await requireIngest(this.ingests, id);
    const page = { status, group, after: cursor, limit: limit + 1 };
    const count = limitThatFits(await this.entryRows.sizes(ingest.seq, page), limit, maxBytes);
    const rows = await this.entryRows.page(ingest.seq, { ...page, limit: count + 1 });
    await this.showChanges(ingest);
    const { items, nextCursor } = pageOf(rows, count, ({ ordinal }) => ordinal);
    const files = await this.files.placesOf(
      'id',
      items.flatMap(({ fileId }) => fileId ?? []),
    );
    const places = new Map(files.map((file) => [file.id, file]));
    const collections = await this.memberships.byFile([...places.keys()]);
    const urls = new Map(files.map((file) => [file.id, this.urls.url(file)]));
    return {
      items: items.map(({ ordinal, declared, status, fileId, error, warnings, aliases }) => ({
        ordinal,
        line: declared.line,
        origin: declared.origin ?? 'listed',
        source: declared.source,
        title: declared.title ?? null,
        status,
        fileId,
        url: urls.get(fileId ?? '') ?? null,
        root: places.get(fileId ?? '')?.root ?? null,
        path: places.get(fileId ?? '')?.path ?? null,
        collections: collections.get(fileId ?? '') ?? [],
        aliases: aliases ?? [],
        error,
        warnings: [...(declared.warnings ?? []), ...(warnings ?? [])],
      })),
      nextCursor,
    };
  }

  /** Gives the ingest once it has ended, or as it stands when `isAbandoned` says to stop waiting. */
  async waitFor(id: string, isAbandoned: () => boolean): Promise<IngestView> {
    const pause = this.database.engine === 'sqlite' ? 20 : 100;
    const since = Date.now();
    for (;;) {
      const ingest = await requireIngest(this.ingests, id);
      if (isFinished(ingest) || isAbandoned()) return this.endedView(ingest);
      if (this.jobs.signal.aborted) {
        const detail = `The service is stopping. The ingest will go on; follow it at /api/ingests/${id}.`;
        throw new Problem('busy', detail, { members: { ingest: ingestView(ingest) } });
      }
      const error = this.lackOfRoom(since);
      if (error) {
        const members = { ingest: { ...ingestView(ingest), error } };
        throw new Problem(error.code, error.detail, { members });
      }
      await sleep(pause);
    }
  }

  private async viewOf(ingest: IngestRow): Promise<IngestView> {
    if (isFinished(ingest)) return this.endedView(ingest);
    const now = await this.ingests.progressOf(ingest.seq);
    await this.showChanges(ingest);
    if (!now) return ingestView(ingest);
    const view = ingestView({ ...ingest, progress: now.progress }, now.bytesMoving);
    return { ...view, error: view.error ?? this.lackOfRoom() };
  }

  private async endedView(ingest: IngestRow): Promise<IngestView> {
    await this.showChanges(ingest);
    // The feed may have been renamed or deleted since.
    const id = ingest.progress.publication?.fileId;
    const [file] = id === undefined ? [] : await this.files.namesOf([id]);
    return { ...ingestView(ingest), feedUrl: file ? this.urls.url(file) : null };
  }

  /** Whoever hears of progress may ask this node for a file at once, though another did the work. */
  private async showChanges({ options, finishedAt }: IngestRow): Promise<void> {
    const isRecent = finishedAt === null || Date.now() - finishedAt < JUST_ENDED_MS;
    if (isRecent && !options.dryRun) await this.database.changes.catchUp();
  }

  /** A database that is full cannot record that it is, so only the stalled jobs can tell. */
  private lackOfRoom(since?: number): IngestView['error'] {
    const failures = [readJobs, transferJobs].map((kind) => this.jobs.recentFailure(kind, since));
    if (!failures.some((failure) => isProblem(failure, 'storage_full'))) return null;
    const detail =
      "The database's disk is full. Free some space, and the ingest goes on by itself.";
    return { code: 'storage_full', detail, line: null };
  }
}

export async function requireIngest(ingests: IngestsRepository, id: string): Promise<IngestRow> {
  const ingest = await ingests.byId(id);
  if (ingest) return ingest;
  throw new Problem('not_found', `No ingest has the id "${id}". It may have been deleted.`);
}
