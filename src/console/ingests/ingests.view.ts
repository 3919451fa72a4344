import { formatCount } from '../../platform/text/amounts.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import {
  badge,
  emptyState,
  heading,
  pager,
  panel,
  statusBadge,
  table,
  time,
  type Pager,
} from '../markup/components.js';
import { confirmView } from '../markup/dialogs.js';
import { dropZone, uploadForm, type FormState } from '../markup/fields.js';
import { html, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import { dialectName } from './wording.js';

const manifestZone = {
  name: 'manifest',
  label: 'Drop a manifest here',
  hint: 'A WordPress export, feed, sitemap, bucket listing or any other XML, however damaged, gzipped or not.',
  button: 'Check manifest',
};

const history = (ingests: IngestView[]): Html =>
  table(ingests, {
    Started: ({ id, createdAt }) => html`<a href="imports/${id}">${time(createdAt)}</a>`,
    Format: ({ dialect }) => dialectName(dialect),
    Status: ({ status, dryRun }) => (dryRun ? badge('Dry run') : statusBadge(status)),
    Entries: ({ counts }) => formatCount(counts.total),
    Failed: ({ counts }) => formatCount(counts.failed),
  });

export function ingestListPage(ingests: IngestView[], pages: Pager, form: FormState): View {
  const nothingYet = emptyState(
    'ingest',
    'No ingests yet',
    'Put your files in a root on the server, then drop their manifest above.',
  );
  const body = [
    heading('Ingests', { lead: 'You see what a dry run finds before anything is registered.' }),
    html`<div class="panel">${uploadForm('imports', dropZone(form, manifestZone))}</div>`,
    panel('History', {}, ingests.length > 0 ? [history(ingests), pager(pages)] : nothingYet),
  ];
  return { title: 'Ingests', section: 'imports', body };
}

export const askToDeleteIngest = ({ id, createdAt }: IngestView): View =>
  confirmView('imports', {
    title: 'Delete this record?',
    consequence: html`The list of outcomes from ${time(createdAt)} will be gone, and cannot be
    retried. Files that were registered stay in the library.`,
    button: 'Delete record',
    action: `imports/${id}/delete`,
    cancel: `imports/${id}`,
  });
