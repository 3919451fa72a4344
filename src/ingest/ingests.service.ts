import { Injectable } from '@nestjs/common';
import { invalidRequest } from '../platform/api/fields.js';
import { isFinished } from '../platform/api/job-status.js';
import { Database, type Transaction } from '../platform/database/database.js';
import { randomId } from '../platform/database/keys.js';
import { isProblem, Problem } from '../platform/errors/problem.js';
import { BlobStore } from '../platform/storage/blob-store.js';
import { Roots } from '../platform/storage/roots.js';
import { Collector } from './collecting/collector.js';
import { EntriesRepository } from './entries.repository.js';
import { EntryPathsRepository } from './entry-paths.repository.js';
import { EntryReopener } from './entry-reopener.js';
import { FeedPages } from './feeds/feed-pages.js';
import { pagingFrom } from './feeds/feed-progress.js';
import {
  checkOptions,
  checkUnlistedFolders,
  type GivenOptions,
  type IngestOptions,
} from './ingest-options.js';
import { requireIngest } from './ingest-records.js';
import { ENTRIES_AT_ONCE, IngestScheduler } from './ingest-scheduler.js';
import { ingestView, type IngestView } from './ingest-views.js';
import type { IngestRow, Progress } from './ingest.entity.js';
import { IngestsRepository } from './ingests.repository.js';
import { PlannedAliasesRepository } from './planned-aliases.repository.js';
import { Spool } from './spool.js';

const MANIFEST_KEPT_MS = 24 * 60 * 60 * 1000;
/** However short the history, a caller has time to read the outcome. */
const LEAST_AGE_MS = 10 * 60 * 1000;

export interface Keeping {
  /** Keeps the manifest with the record, for `startFrom` and `checkAgain`. */
  keepManifest?: boolean;
}

type NewIngest = Omit<IngestRow, 'seq' | 'spoolKey' | 'keptKey' | 'createdAt'>;

/** Starts, stops and forgets ingests. The jobs do the work. */
@Injectable()
export class IngestsService {
  constructor(
    private readonly database: Database,
    private readonly ingests: IngestsRepository,
    private readonly entries: EntriesRepository,
    private readonly paths: EntryPathsRepository,
    private readonly planned: PlannedAliasesRepository,
    private readonly scheduler: IngestScheduler,
    private readonly reopener: EntryReopener,
    private readonly store: BlobStore,
    private readonly spool: Spool,
    private readonly pages: FeedPages,
    private readonly collector: Collector,
    private readonly roots: Roots,
  ) {}

  /** Answers once the manifest is durable. With the option `url`, `manifest` must be empty. */
  async start(
    manifest: AsyncIterable<Buffer>,
    given: GivenOptions,
    keeping: Keeping = {},
  ): Promise<IngestView> {
    const options = await this.checked(given);
    if (given.url === undefined) return this.begin(manifest, options, keeping);
    for await (const chunk of manifest) {
      if (chunk.length === 0) continue;
      const message = 'a manifest was sent too; send either the manifest or its url';
      throw invalidRequest([{ path: ['url'], message }]);
    }
    return this.begin(given.url, options, keeping);
  }

  /** Starts a dry run with an ingest's options and its kept manifest, which a URL gives anew. */
  async checkAgain(id: string): Promise<IngestView> {
    const { keptKey, options, progress } = await requireIngest(this.ingests, id);
    if (keptKey === null) throw manifestGone();
    const manifest = progress.paging?.route[0] ?? this.spool.read(keptKey);
    return this.begin(manifest, { ...options, dryRun: true }, { keepManifest: true });
  }

  /** Remembers options that are not checked yet. Only a dry run has any. */
  async saveDraft(id: string, draft: Progress['draft']): Promise<void> {
    await this.database.write(async (tx) => {
      const ingest = await requireIngest(this.ingests.in(tx), id);
      if (!ingest.options.dryRun || !isFinished(ingest)) return;
      ingest.progress.draft = draft;
      await this.ingests.in(tx).save(ingest);
    });
  }

  /**
   * Starts an ingest from the manifest that a dry run kept. It takes that dry run's place and id,
   * so links to it keep working. The manifest's `url` comes with it, whatever is given.
   */
  async startFrom(id: string, given: GivenOptions): Promise<IngestView> {
    const { keptKey: key, progress } = await requireIngest(this.ingests, id);
    const route = progress.paging?.route;
    const row = await this.newIngest(await this.checked({ ...given, url: route?.[0] }));
    if (key === null) throw manifestGone();
    const formerId = row.id;
    const ingest = await this.database.write(async (tx) => {
      const former = await this.ingests.in(tx).byId(id);
      if (!former?.keptKey) throw manifestGone();
      if (!former.options.dryRun) throw new Problem('conflict', 'The ingest has already started.');
      const spoolKey = former.spoolKey === key ? null : former.spoolKey;
      await this.scheduler.cancel(tx, { ...former, keptKey: null, spoolKey });
      await this.ingests.in(tx).setId(former.seq, formerId);
      return this.insert(tx, { ...row, id }, { key, route, keepManifest: true });
    });
    await this.remove(formerId);
    return ingestView(ingest);
  }

  /** What is registered stays, and the rest stays pending for a retry. An ended ingest is left. */
  async cancel(id: string): Promise<IngestView> {
    return ingestView(await this.stop(id));
  }

  /** Takes up the failed and unfinished entries of an ingest that has ended, and missing copies. */
  async retry(id: string): Promise<IngestView> {
    const ingest = await this.database.write(async (tx) => {
      const ingest = await requireIngest(this.ingests.in(tx), id);
      if (!isFinished(ingest)) {
        throw new Problem('conflict', 'The ingest is still running. Wait for it, or cancel it.');
      }
      if (ingest.progress.undo) {
        throw new Problem('conflict', 'The ingest was undone. Run its manifest again.');
      }
      await this.reopen(tx, ingest);
      return ingest;
    });
    return ingestView(ingest);
  }

  /** Deletes the files that the ingest created, stopping it first if it runs. */
  async undo(id: string): Promise<IngestView> {
    const ingest = await this.database.write(async (tx) => {
      const ingest = await requireIngest(this.ingests.in(tx), id);
      if (ingest.options.dryRun) {
        throw new Problem('conflict', 'A dry run registers nothing, so there is nothing to undo.');
      }
      await this.scheduler.cancel(tx, ingest);
      await this.pages.release(tx, ingest);
      ingest.progress.undo ??= { deleted: 0 };
      Object.assign(ingest, { status: 'running', finishedAt: null });
      await this.scheduler.advance(tx, ingest);
      return ingest;
    });
    return ingestView(ingest);
  }

  /** Deletes the record, cancelling the ingest if it still runs. The files stay. */
  async remove(id: string): Promise<void> {
    await this.stop(id);
    for (let isGone = false; !isGone;) {
      await new Promise(setImmediate);
      isGone = await this.database.write(async (tx) => {
        const ingests = this.ingests.in(tx);
        const ingest = await ingests.byId(id);
        if (!ingest) return true;
        if (await this.entries.in(tx).deleteFirst(ingest.seq, ENTRIES_AT_ONCE)) return false;
        if (await this.paths.in(tx).deleteSome(ingest.seq, ENTRIES_AT_ONCE)) return false;
        if (await this.planned.in(tx).deleteSome(ingest.seq, ENTRIES_AT_ONCE)) return false;
        if (await this.collector.forgetSome(tx, ingest)) return false;
        // It may have been retried since it was stopped.
        await this.scheduler.cancel(tx, ingest);
        await this.spool.release(tx, [ingest.spoolKey, ingest.keptKey]);
        await this.pages.release(tx, ingest);
        await ingests.delete(ingest.seq);
        return true;
      });
    }
  }

  /** Ingests that ended before a time, and dry runs whose kept manifest nobody came back for. */
  expiredIds(endedBefore: number): Promise<string[]> {
    const now = Date.now();
    const time = Math.min(endedBefore, now - LEAST_AGE_MS);
    return this.ingests.idsFinishedBefore(time, now - MANIFEST_KEPT_MS);
  }

  private async checked(given: GivenOptions): Promise<IngestOptions> {
    const options = checkOptions(given, this.roots);
    await checkUnlistedFolders(options, this.roots);
    return options;
  }

  /** `manifest` is its bytes, or the URL to fetch them from. */
  private async begin(
    manifest: AsyncIterable<Buffer> | string,
    options: IngestOptions,
    keeping: Keeping,
  ): Promise<IngestView> {
    const row = await this.newIngest(options);
    const record = (tx: Transaction, key: string, route?: string[]): Promise<IngestRow> =>
      this.insert(tx, row, { key, route, ...keeping });
    if (typeof manifest !== 'string') return ingestView(await this.spool.add(manifest, record));
    return ingestView(await this.spool.fetch(manifest, record).catch(notFetched));
  }

  private stop(id: string): Promise<IngestRow> {
    return this.database.write(async (tx) =>
      this.scheduler.cancel(tx, await requireIngest(this.ingests.in(tx), id)),
    );
  }

  private async insert(
    tx: Transaction,
    row: NewIngest,
    { key, route, keepManifest }: Keeping & { key: string; route?: string[] },
  ): Promise<IngestRow> {
    const ingest = await this.ingests.in(tx).insert({
      ...row,
      spoolKey: key,
      keptKey: keepManifest ? key : null,
      progress: { ...row.progress, paging: route && pagingFrom(route) },
      createdAt: Date.now(),
    });
    await this.scheduler.advance(tx, ingest);
    return ingest;
  }

  /** `ReopenEntriesJob` goes on where one step is not enough. */
  private async reopen(tx: Transaction, ingest: IngestRow): Promise<void> {
    const { progress } = ingest;
    await this.reopener.step(tx, ingest, 0);
    progress.retries += 1;
    progress.hostsToAllow = [];
    if (ingest.report.error?.code === 'root_unavailable') {
      // That is why the folder was not listed to its end.
      ingest.report.error = null;
      progress.isFolderListed = false;
    }
    await this.pages.reopen(tx, ingest);
    Object.assign(ingest, { status: 'running', finishedAt: null });
    await this.scheduler.advance(tx, ingest);
  }

  private async newIngest(options: IngestOptions): Promise<NewIngest> {
    const outcomes = { created: 0, updated: 0, unchanged: 0, skipped: 0, failed: 0 };
    const space = options.dryRun
      ? { needed: 0, free: await this.store.freeSpace(), unknownSizes: 0 }
      : undefined;
    return {
      id: randomId(),
      status: 'queued',
      options,
      report: { dialect: null, repairs: [], warnings: [], error: null },
      progress: {
        counts: { total: 0, pending: 0, ...outcomes },
        bytes: { total: 0, done: 0 },
        warnings: [],
        retries: 0,
        space,
        collecting: options.dryRun || options.collection === false ? undefined : {},
      },
      finishedAt: null,
    };
  }
}

const manifestGone = (): Problem =>
  new Problem('conflict', 'That manifest is no longer kept. Send it again.');

function notFetched(cause: unknown): never {
  if (!isProblem(cause, 'host_not_allowed', 'download_failed', 'source_not_found')) throw cause;
  const { code, detail, members } = cause;
  throw new Problem(code, `The manifest could not be fetched. ${detail}`, { cause, members });
}
