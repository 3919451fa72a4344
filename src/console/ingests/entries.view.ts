import { entryStatuses, type EntryStatus } from '../../ingest/ingest-status.js';
import type { EntryView, IngestView } from '../../ingest/ingest-views.js';
import { formatCount } from '../../platform/text/amounts.js';
import { address } from '../markup/address.js';
import {
  badge,
  emptyState,
  linkButton,
  pager,
  panel,
  statusBadge,
  table,
  tabs,
  type Anchor,
  type Pager,
} from '../markup/components.js';
import { clipped, inWords } from '../markup/format.js';
import { html, type Content, type Html } from '../markup/html.js';
import { inFormWords } from '../markup/wording.js';
import { outcomeName } from './wording.js';

export interface EntriesModel {
  ingest: IngestView;
  filter: EntryStatus | undefined;
  entries: EntryView[];
  pages: Pager;
}

function statusTabs(
  { ingest: { id, counts, dryRun }, filter }: EntriesModel,
  anchor: Anchor,
): Html {
  const shown = entryStatuses.filter((status) => counts[status] > 0 || status === filter);
  const items = [undefined, ...shown].map((status) => ({
    label: `${status ? outcomeName(status, dryRun) : 'All'} ${formatCount(counts[status ?? 'total'])}`,
    href: `${address(`imports/${id}`, { status })}#entries`,
    current: status === filter,
  }));
  return tabs('Outcome', items, anchor);
}

const sourceOf = ({ source, title, url, fileId, origin, aliases }: EntryView): Content => [
  url === null
    ? html`<code>${clipped(source)}</code>`
    : html`<a href="files/${fileId}"><code>${clipped(source)}</code></a>`,
  origin !== 'listed' && html` ${badge(inWords(origin))}`,
  title && html`<p class="hint">${clipped(title)}</p>`,
  fileId && html`<p class="hint">Id: <code>${fileId}</code></p>`,
  aliases.map((alias) => html`<p class="hint">Old address: <code>${clipped(alias)}</code></p>`),
];

const reasonsOf = ({ error, warnings }: EntryView): Content =>
  [...(error ? [error] : []), ...warnings].map(
    ({ code, detail }) =>
      html`<p class="hint reason"><strong>${inWords(code)}.</strong> ${inFormWords(detail)}</p>`,
  );

export function entriesPanel(model: EntriesModel, anchor: Anchor): Html {
  const { ingest, filter, entries, pages } = model;
  const csv = address(`imports/${ingest.id}/entries.csv`, { status: filter });
  const rows = table(entries, {
    Line: ({ line }) => html`<span class="amount muted">${line > 0 && line}</span>`,
    Source: sourceOf,
    Outcome: (entry) => [
      statusBadge(entry.status, outcomeName(entry.status, ingest.dryRun)),
      reasonsOf(entry),
    ],
  });
  return panel('Entries', { id: 'entries', actions: linkButton('Download CSV', csv, 'download') }, [
    statusTabs(model, anchor),
    entries.length > 0
      ? rows
      : emptyState('search', 'No entry has this outcome', 'Choose “All” to see the rest.'),
    pager(pages, anchor),
  ]);
}
