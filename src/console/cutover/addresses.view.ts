import type { MissingAddress } from '../../audit/cutover/cutover-schemas.js';
import { countOf, formatCount } from '../../platform/text/amounts.js';
import { linkButton, message, pager, panel, table } from '../markup/components.js';
import { html, type Content, type Html } from '../markup/html.js';
import { pagerOf, type PageQuery } from '../requests/paging.js';
import type { StoredReport } from './cutover-reports.js';

const ADDRESSES_PER_PAGE = 500;

const REASONS: Record<MissingAddress['reason'], string> = {
  unknown: 'No file has this address. Ingest it, or add the address to its file.',
  private: 'The file is private. Make it public, or leave the address out.',
  unavailable: "The file's bytes cannot be reached. Put them back, or mount their root.",
  changed: "The file's bytes have changed. An audit says how.",
};

export const addressCount = (count: number): string => countOf(count, 'address', 'addresses');

function downloads({ number, listed }: StoredReport): Html | null {
  if (!listed) return null;
  return html`<div class="actions">
    ${linkButton('Download CSV', `cutover/${number}/missing.csv`, 'download')}
    ${linkButton('Download manifest', `cutover/${number}/missing.xml`, 'download')}
  </div>`;
}

function partialNote({ listed, missing }: StoredReport): Html | null {
  if (!listed || listed.length === missing) return null;
  return message({
    tone: 'warning',
    text: html`This list and the downloads hold the first ${addressCount(listed.length)} of
      ${formatCount(missing)}. For all of them, run <code>stowage cutover</code> with
      <code>--format</code>.`,
  });
}

const requestColumns = {
  Address: ({ path }: { path: string }): Html => html`<code>${path}</code>`,
  Requests: ({ hits }: { hits: number }): Html =>
    html`<span class="amount">${formatCount(hits)}</span>`,
};

const mostRequested = (shown: number, all: number): string =>
  all > shown ? `These are the ${formatCount(shown)} with the most requests.` : '';

function missingPanel(report: StoredReport, query: PageQuery): Html {
  const { number, listed, top, missing } = report;
  const all = listed ?? top;
  const start = (query.cursor ?? 0) < all.length ? (query.cursor ?? 0) : 0;
  const items = all.slice(start, start + ADDRESSES_PER_PAGE);
  const end = start + items.length;
  const page = { items, nextCursor: end < all.length ? String(end) : null };
  const range = `${formatCount(start + 1)} to ${formatCount(end)} of ${formatCount(missing)}`;
  const lead = `Most requested first${items.length < missing ? `: ${range}` : ''}.`;
  return panel('Missing addresses', { id: 'missing', lead, actions: downloads(report) }, [
    partialNote(report),
    table(items, { ...requestColumns, Reason: ({ reason }) => REASONS[reason] }),
    pager(pagerOf(`cutover/${number}`, query, page, 'missing')),
  ]);
}

const sidePanel = (
  title: string,
  lead: string,
  top: StoredReport['topLost'],
  count: number,
): Content =>
  count > 0 &&
  panel(title, { lead: `${lead} ${mostRequested(top.length, count)}` }, table(top, requestColumns));

export function addressPanels(report: StoredReport, query: PageQuery): Content[] {
  const { missing, unclear, errored, lost } = report;
  return [
    missing > 0 && missingPanel(report, query),
    sidePanel(
      'Unclear redirects',
      `The log does not say where ${addressCount(unclear)} led. If any is media, name it under “Also count” and check again.`,
      report.topUnclear,
      unclear,
    ),
    sidePanel(
      'Only errors',
      `The old server answered ${addressCount(errored)} only with errors such as 503. None works here, so ingest any that it still has.`,
      report.topErrored,
      errored,
    ),
    sidePanel(
      'Already lost',
      `The old server answered ${addressCount(lost)} only with 404 or 410, so switching it off changes nothing there.`,
      report.topLost,
      lost,
    ),
  ];
}
