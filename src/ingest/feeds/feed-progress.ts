import type { IngestOptions } from '../ingest-options.js';
import type { IngestRow, Paging } from '../ingest.entity.js';

export const MAX_FEED_PAGES = 2000;

export const pagingFrom = (route: string[]): Paging => ({
  page: { number: 1, link: route[0], url: route.at(-1) },
  route,
});

export const pagingOf = ({ progress }: IngestRow): Paging => (progress.paging ??= pagingFrom([]));

/** A feed that was published without its later pages would lose episodes. */
export const followsPages = ({ linked, publishFeed }: IngestOptions): boolean =>
  Boolean(linked) || Boolean(publishFeed);

export const publishesFeed = ({ options, report }: IngestRow): boolean =>
  Boolean(options.publishFeed) && !options.dryRun && report.dialect === 'feed';

export const needsPublishing = (ingest: IngestRow): boolean =>
  publishesFeed(ingest) &&
  (ingest.progress.publication === undefined || ingest.progress.publication.isDue === true);
