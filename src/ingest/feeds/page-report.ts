import { countWarning } from '../count-warning.js';
import type { IngestRow, PageLink, Report } from '../ingest.entity.js';
import type { ManifestError, ManifestSummary, Tally } from '../manifest.js';
import { followsPages, pagingOf } from './feed-progress.js';
import { shownUrl } from './url-parameters.js';

/** The ingest's report, given the summary of the page that is being read. */
export function reportWithPage(
  ingest: IngestRow,
  summary: Report & Partial<ManifestSummary>,
): Report {
  const { dialect, repairs, error, siteUrl, uploadsUrl, nextUrl, matches } = summary;
  const isFollowed = followsPages(ingest.options) && nextUrl !== undefined;
  const warnings = summary.warnings.filter(
    ({ kind }) => !isFollowed || kind !== 'feed_has_more_pages',
  );
  const before = ingest.progress.paging?.before?.report;
  if (!before) return { dialect, repairs, warnings, error, siteUrl, uploadsUrl, matches };
  return {
    ...before,
    repairs: sum(before.repairs, repairs),
    warnings: sum(before.warnings, warnings),
  };
}

/** Makes the ingest end as not complete, and lets a retry go on from this page. */
export function stopAtPage(ingest: IngestRow, page: PageLink, cause: ManifestError): void {
  const { report } = ingest;
  const paging = pagingOf(ingest);
  const name = `Page ${page.number} of the feed, ${shownUrl(page.link)},`;
  const detail = `${name} was not read in full. ${cause.detail}`;
  const errorBefore = report.error;
  // Of many damaged pages, the first is named.
  if (paging.stop && cause.line !== null) return;
  paging.stop ??= { number: page.number, link: page.link, errorBefore };
  report.error = errorBefore
    ? { ...errorBefore, detail: `${errorBefore.detail} ${detail}`.slice(0, 4000) }
    : { code: cause.code, detail, line: cause.line };
}

function sum(first: Tally[], second: Tally[]): Tally[] {
  const tallies: Tally[] = [];
  for (const { kind, firstLine, count } of [...first, ...second]) {
    countWarning(tallies, kind, firstLine, count);
  }
  return tallies;
}
