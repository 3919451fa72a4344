import { Injectable } from '@nestjs/common';
import type { Transaction } from '../platform/database/database.js';
import { limitThatFits } from '../platform/database/row-sizes.js';
import { EntriesRepository } from './entries.repository.js';
import { ENTRIES_AT_ONCE, IngestScheduler } from './ingest-scheduler.js';
import { lacksCopies, registeredStatuses } from './ingest-status.js';
import type { IngestRow } from './ingest.entity.js';

/** For a retry, makes work of the entries that failed, are unfinished or lack resized copies. */
@Injectable()
export class EntryReopener {
  constructor(
    private readonly entries: EntriesRepository,
    private readonly scheduler: IngestScheduler,
  ) {}

  /** Takes the next few after `after`, and notes in the progress whether more may follow. */
  async step(tx: Transaction, { seq, options, progress }: IngestRow, after: number): Promise<void> {
    const entries = this.entries.in(tx);
    const page = { after, limit: ENTRIES_AT_ONCE + 1 };
    const wantsCopies = !options.dryRun && lacksCopies(progress.warnings);
    const sizes = [
      ...(await entries.sizes(seq, { ...page, status: 'failed' })),
      ...(await entries.sizes(seq, { ...page, status: 'pending' })),
      ...(wantsCopies ? await entries.sizes(seq, { ...page, group: 'lackingCopies' }) : []),
    ].sort((a, b) => a.position - b.position);
    const taken = sizes.slice(0, limitThatFits(sizes, ENTRIES_AT_ONCE));
    const last = taken.at(-1)?.position;
    progress.reopenedUpTo = taken.length < sizes.length ? last : undefined;
    if (last === undefined) return;

    const { count, bytes } = await entries.reopenFailed(seq, after, last);
    progress.bytes.total += bytes;
    progress.counts.pending += count;
    progress.counts.failed -= count;
    for (const status of wantsCopies ? registeredStatuses : []) {
      const reopened = await entries.reopenForCopies(seq, status, after, last);
      progress.counts.pending += reopened;
      progress.counts[status] -= reopened;
    }
    await this.scheduler.addBatches(tx, seq, await entries.pendingPage(seq, after, taken.length));
  }
}
