import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { pageOf, type Page, type Paging } from '../platform/api/paging.js';
import { Database } from '../platform/database/database.js';
import type { EntryStatus } from './ingest.entity.js';
import type { Session } from '../platform/database/session.js';
import { FileUrls } from '../files/file-urls.js';
import { Jobs } from '../platform/jobs/jobs.js';
import { isProblem, Problem } from '../platform/errors/problem.js';
import {
  Entries,
  Ingests,
  isFinished,
  READ_JOB,
  TRANSFER_JOB,
  type Ingest,
} from './ingest-state.js';
import { ingestView, type EntryView, type IngestView } from './ingest-views.js';

export interface EntryFilter extends Paging {
  status?: EntryStatus;
}

const MAX_ORDINAL = 2 ** 31 - 1;

/** Reads the history and progress of ingests. */
@Injectable()
export class IngestRecords {
  constructor(
    private readonly database: Database,
    private readonly urls: FileUrls,
    private readonly jobs: Jobs,
  ) {}

  async get(id: string): Promise<IngestView> {
    return this.viewOf(await requireIngest(this.database.read, id));
  }

  async list({ limit, cursor = Number.MAX_SAFE_INTEGER }: Paging): Promise<Page<IngestView>> {
    const clause = 'WHERE seq < ? ORDER BY seq DESC LIMIT ?';
    const rows = await this.database.read.select(Ingests, clause, [cursor, limit + 1]);
    const { items, nextCursor } = pageOf(rows, limit, ({ seq }) => seq);
    return { items: await Promise.all(items.map((ingest) => this.viewOf(ingest))), nextCursor };
  }

  async entries(id: string, { status, limit, cursor = 0 }: EntryFilter): Promise<Page<EntryView>> {
    const { read } = this.database;
    const { seq } = await requireIngest(read, id);
    const rows = await read.select(
      Entries,
      `WHERE ingest = ? ${status ? 'AND status = ?' : ''} AND ordinal > ? ORDER BY ordinal LIMIT ?`,
      [seq, ...(status ? [status] : []), Math.min(cursor, MAX_ORDINAL), limit + 1],
    );
    const { items, nextCursor } = pageOf(rows, limit, ({ ordinal }) => ordinal);
    const files = await read.query<{ id: string; name: string }>(
      'SELECT id, name FROM files WHERE id IN ?',
      [items.flatMap(({ fileId }) => fileId ?? [])],
    );
    const urls = new Map(files.map((file) => [file.id, this.urls.url(file)]));
    return {
      items: items.map(({ ordinal, declared, status, fileId, error, warnings }) => ({
        ordinal,
        line: declared.line,
        source: declared.source,
        title: declared.title ?? null,
        status,
        fileId,
        url: urls.get(fileId ?? '') ?? null,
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
      const ingest = await requireIngest(this.database.read, id);
      if (isFinished(ingest) || isAbandoned()) return ingestView(ingest);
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

  private async viewOf(ingest: Ingest): Promise<IngestView> {
    if (isFinished(ingest)) return ingestView(ingest);
    // Read together, or bytes that land in between would be counted twice or not at all.
    const [now] = await this.database.read.query<{ progress: string; moving: number | null }>(
      `SELECT progress, (SELECT SUM(bytes_moving) FROM batches WHERE ingest = seq) AS moving
       FROM ingests WHERE seq = ?`,
      [ingest.seq],
    );
    if (!now) return ingestView(ingest);
    const progress = JSON.parse(now.progress) as Ingest['progress'];
    const view = ingestView({ ...ingest, progress }, now.moving ?? 0);
    return { ...view, error: view.error ?? this.lackOfRoom() };
  }

  /** A database that is full cannot record that it is, so only the stalled jobs can tell. */
  private lackOfRoom(since?: number): IngestView['error'] {
    const obstacles = [READ_JOB, TRANSFER_JOB].map((job) => this.jobs.obstacleOf(job, since));
    if (!obstacles.some((obstacle) => isProblem(obstacle, 'storage_full'))) return null;
    const detail =
      "The database's disk is full. Free some space, and the ingest goes on by itself.";
    return { code: 'storage_full', detail, line: null };
  }
}

export async function requireIngest(session: Session, id: string): Promise<Ingest> {
  const ingest = await session.first(Ingests, 'WHERE id = ?', [id]);
  if (ingest) return ingest;
  throw new Problem('not_found', `No ingest has the id "${id}". It may have been deleted.`);
}
