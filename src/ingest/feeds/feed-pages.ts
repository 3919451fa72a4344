import { Injectable } from '@nestjs/common';
import type { Transaction } from '../../platform/database/database.js';
import { countWarning } from '../count-warning.js';
import type { IngestRow } from '../ingest.entity.js';
import type { ManifestSummary } from '../manifest.js';
import { Spool } from '../spool.js';
import { followsPages, MAX_FEED_PAGES, pagingOf, publishesFeed } from './feed-progress.js';
import { FeedsRepository } from './feeds.repository.js';
import { stopAtPage } from './page-report.js';
import { shownUrl, withCredentialsOf } from './url-parameters.js';

export type PageSummary = Pick<
  ManifestSummary,
  'dialect' | 'error' | 'warnings' | 'selfUrl' | 'nextUrl'
>;

/** Takes an ingest from one page of its manifest to the next. The caller saves the ingest. */
@Injectable()
export class FeedPages {
  constructor(
    private readonly feeds: FeedsRepository,
    private readonly spool: Spool,
  ) {}

  /** The page in `spoolKey` has been read. */
  async finishPage(tx: Transaction, ingest: IngestRow, summary: PageSummary): Promise<void> {
    const key = ingest.spoolKey === ingest.keptKey ? null : ingest.spoolKey;
    ingest.spoolKey = null;
    if (!publishesFeed(ingest)) await this.spool.release(tx, [key]);
    if (ingest.report.dialect !== 'feed') return;

    const paging = pagingOf(ingest);
    const { number, link = null, url = null } = paging.page;
    if (number === 1) paging.selfUrl = summary.selfUrl;
    if (!followsPages(ingest.options)) return;
    const spoolKey = publishesFeed(ingest) ? key : null;
    await this.feeds.in(tx).insertPage({ ingest: ingest.seq, number, link, url, spoolKey });
    judgePage(ingest, summary);
    if (summary.nextUrl !== undefined) {
      await this.follow(tx, ingest, withCredentialsOf(url ?? undefined, summary.nextUrl));
    }
    if (!paging.next) endPages(ingest);
  }

  /** The next page has been fetched into `key`. */
  async beginPage(tx: Transaction, ingest: IngestRow, key: string, url: string): Promise<void> {
    const { progress, report } = ingest;
    const paging = pagingOf(ingest);
    const { next } = paging;
    paging.next = undefined;
    if (!next || (await this.leadsBack(tx, ingest, url))) {
      await this.spool.release(tx, [key]);
      endPages(ingest);
      return;
    }
    paging.page = { ...next, url };
    paging.before = { entries: progress.entriesRead ?? 0, report };
    ingest.spoolKey = key;
  }

  /** Makes a retry go on from the first page that failed, and publish again. */
  async reopen(tx: Transaction, ingest: IngestRow): Promise<void> {
    const { paging, publication } = ingest.progress;
    if (publication && (publication.keepsPages || paging?.stop)) publication.isDue = true;
    if (!paging?.stop) return;
    const { number, link, errorBefore } = paging.stop;
    await this.release(tx, ingest, number);
    // It may have been cancelled while it read a later page.
    await this.spool.release(tx, [ingest.spoolKey]);
    ingest.spoolKey = null;
    ingest.report.error = errorBefore;
    Object.assign(paging, { next: { number, link }, stop: undefined, isRereading: true });
  }

  async release(tx: Transaction, { seq }: IngestRow, from = 1): Promise<void> {
    const feeds = this.feeds.in(tx);
    const keys = (await feeds.pages(seq, from)).map(({ spoolKey }) => spoolKey);
    await this.spool.release(tx, keys);
    await feeds.deletePages(seq, from);
  }

  private async follow(tx: Transaction, ingest: IngestRow, link: string): Promise<void> {
    const paging = pagingOf(ingest);
    if (await this.leadsBack(tx, ingest, link)) return;
    if (paging.page.number < MAX_FEED_PAGES) {
      paging.next = { number: paging.page.number + 1, link };
      return;
    }
    const detail = `The feed has more than ${MAX_FEED_PAGES} pages. Ingest the rest from ${shownUrl(link)}.`;
    ingest.report.error ??= { code: 'limit_exceeded', detail, line: null };
  }

  private async leadsBack(tx: Transaction, ingest: IngestRow, url: string): Promise<boolean> {
    const { route, selfUrl } = pagingOf(ingest);
    const isRead =
      [...route, selfUrl].includes(url) || (await this.feeds.in(tx).hasPageAt(ingest.seq, url));
    if (isRead) countWarning(ingest.progress.warnings, 'feed_pages_loop', 1);
    return isRead;
  }
}

function judgePage(ingest: IngestRow, { dialect, error, warnings, nextUrl }: PageSummary): void {
  const { report } = ingest;
  const { number, link } = pagingOf(ingest).page;
  // A page of posts without sound is no fault, if another page has some.
  const isJustEmpty = dialect === 'feed' && error?.code === 'manifest_empty';
  if (number === 1 || link === undefined) {
    if (isJustEmpty && nextUrl !== undefined) report.error = null;
  } else if (dialect !== 'feed') {
    const detail = 'It is not a feed. Open it in a browser to see what the server sends.';
    stopAtPage(ingest, { number, link }, { code: 'manifest_unrecognised', detail, line: null });
  } else if (error && !isJustEmpty) {
    stopAtPage(ingest, { number, link }, error);
  }

  const lost = warnings.find(({ kind }) => kind === 'feed_has_more_pages');
  if (!lost || nextUrl !== undefined) return;
  const detail = `Page ${number + 1} of the feed cannot be located, since its link is no http or https URL. If the link is relative, ingest the feed by its url.`;
  report.error ??= { code: 'invalid_source', detail, line: lost.firstLine };
}

function endPages({ report, progress }: IngestRow): void {
  if (progress.counts.total > 0) return;
  const detail = 'No page of the feed lists a file.';
  report.error ??= { code: 'manifest_empty', detail, line: null };
}
