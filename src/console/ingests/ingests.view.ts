import { countOf, formatCount } from '../../platform/text/amounts.js';
import type { IngestView } from '../../ingest/ingest-views.js';
import {
  badge,
  emptyState,
  heading,
  linkButton,
  pager,
  panel,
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
import { optionsInBrief } from './labels.js';
import { ingestBadge } from './verdict.view.js';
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
    Name: (ingest) =>
      html`<span class="anywhere">${clipped(ingest.name ?? '')}</span>
        <p class="hint anywhere">${clipped(optionsInBrief(ingest))}</p>`,
    Format: ({ dialect }) => dialectName(dialect),
    Status: (ingest) => (ingest.dryRun ? badge('Dry run') : ingestBadge(ingest)),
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
    panel(
      'History',
      { id: 'history', actions: linkButton('Download CSV', 'lists/ingests.csv', 'download') },
      ingests.length > 0 ? [history(ingests), pager(pages)] : nothingYet,
    ),
  ];
  return { title: 'Ingests', section: 'imports', body };
}

const which = ({ name, createdAt }: IngestView): Html =>
  html`${name && html`<strong class="anywhere">${clipped(name)}</strong>, `}${time(createdAt)}`;

export function askToDeleteIngest(ingest: IngestView): View {
  const addresses = { action: `imports/${ingest.id}/delete`, cancel: `imports/${ingest.id}` };
  if (ingest.dryRun) {
    return confirmView('imports', {
      title: 'Discard this dry run?',
      consequence: html`The dry run (${which(ingest)}) will be gone, with its options and its
      manifest. It registered nothing, so the library stays as it is.`,
      button: 'Discard dry run',
      ...addresses,
    });
  }
  return confirmView('imports', {
    title: 'Delete this record?',
    consequence: html`The outcomes of this ingest (${which(ingest)}) will be gone, and it cannot be
    retried or undone. Files that were registered stay in the library.`,
    button: 'Delete record',
    ...addresses,
  });
}

export const askToUndoIngest = (ingest: IngestView): View =>
  confirmView('imports', {
    title: 'Undo this ingest?',
    consequence: html`This ingest (${which(ingest)}) created
    ${countOf(ingest.counts.created, 'file')}. What it created will be deleted, with resized copies,
    old addresses and any edits, and its links stop working. Files that it only updated stay. Only
    the old server or the folder can bring them back.`,
    button: 'Delete its files',
    action: `imports/${ingest.id}/undo`,
    cancel: `imports/${ingest.id}`,
  });
