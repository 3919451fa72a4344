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
import {
  dropZone,
  postForm,
  selectField,
  submit,
  textField,
  uploadForm,
  type FormState,
} from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, onlyFor, type Html } from '../markup/html.js';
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
    Name: ({ name }) => html`<span class="anywhere">${clipped(name ?? '')}</span>`,
    Format: ({ dialect }) => dialectName(dialect),
    Status: ({ status, dryRun }) => (dryRun ? badge('Dry run') : statusBadge(status)),
    Entries: ({ counts }) => formatCount(counts.total),
    Failed: ({ counts }) => formatCount(counts.failed),
  });

const otherStarts = (form: FormState, roots: readonly string[]): Html =>
  html`<div class="other-starts">
    ${postForm('imports/url', [
      textField(form, {
        name: 'url',
        label: 'Or fetch a feed',
        placeholder: 'https://old.example/feed.xml',
        hint: html`Its host must be in <code>STOWAGE_FETCH_HOSTS</code>.`,
        required: true,
      }),
      submit('Check feed'),
    ])}
    ${postForm('imports/folder', [
      textField(form, {
        name: 'dir',
        label: 'Or take a folder without a manifest',
        hint: 'Its path inside the root.',
        required: true,
      }),
      roots.length > 1 &&
        selectField(
          form,
          { name: 'root', label: 'Root' },
          roots.map((name) => [name, name]),
        ),
      submit('Check folder'),
    ])}
  </div>`;

export function ingestListPage(
  ingests: IngestView[],
  pages: Pager,
  form: FormState,
  roots: readonly string[],
): View {
  const nothingYet = emptyState(
    'ingest',
    'No ingests yet',
    onlyFor('admin', 'Put your files in a root on the server, then drop their manifest above.'),
  );
  const body = [
    heading('Ingests', { lead: 'You see what a dry run finds before anything is registered.' }),
    onlyFor(
      'admin',
      html`<div class="panel">
        ${uploadForm('imports', dropZone(form, manifestZone))}${otherStarts(form, roots)}
      </div>`,
    ),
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

export const askToUndoIngest = ({ id, createdAt }: IngestView): View =>
  confirmView('imports', {
    title: 'Undo this ingest?',
    consequence: html`The files that the ingest of ${time(createdAt)} created will be deleted, with
    their resized copies, old addresses and any edits. Their links stop working. Files that it only
    updated stay. Only the old server or the folder can bring them back.`,
    button: 'Delete its files',
    action: `imports/${id}/undo`,
    cancel: `imports/${id}`,
  });
