import type { CollectionView } from '../../collections/collection-schemas.js';
import { formatCount } from '../../platform/text/amounts.js';
import { dialectName } from '../ingests/wording.js';
import { address } from '../markup/address.js';
import {
  emptyState,
  heading,
  linkButton,
  pager,
  panel,
  searchForm,
  table,
  type Pager,
} from '../markup/components.js';
import { postForm, submit, textField, type FormState } from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';

interface CollectionsModel {
  q: string | undefined;
  collections: CollectionView[];
  pages: Pager;
  form: FormState;
}

export const kindOf = ({ kind }: CollectionView): string =>
  kind === 'gallery' ? 'Gallery' : dialectName(kind);

export const folderOf = ({ root, dir }: CollectionView): Content =>
  root && html`<code>${root}:${clipped(dir ?? '')}</code>`;

const collectionsTable = (collections: CollectionView[]): Html =>
  table(collections, {
    Title: (one) =>
      html`<a class="anywhere" href="collections/${one.id}">${clipped(one.title)}</a>
        <p class="hint">${kindOf(one)} ${one.root && html`· ${folderOf(one)}`}</p>`,
    Parts: ({ partCount }) => html`<span class="amount">${formatCount(partCount)}</span>`,
  });

const nothingFound = (q: string | undefined): Html =>
  q
    ? emptyState(
        'search',
        'No collection matches',
        html`Try fewer words, or <a href="collections">show every collection</a>.`,
      )
    : emptyState(
        'book',
        'There are no collections',
        html`Each <a href="imports">ingest</a> makes one. You can also make a gallery.`,
      );

export function collectionsView({ q, collections, pages, form }: CollectionsModel): View {
  const title = textField(form, { name: 'title', label: 'Title', required: true });
  const body = [
    heading('Collections', {
      lead: 'Books, podcasts and galleries, newest first.',
      actions: linkButton('Download CSV', address('lists/collections.csv', { q }), 'download'),
    }),
    html`<div class="toolbar">
      ${searchForm('collections', 'Search titles, details and folders', q)}
    </div>`,
    html`<div class="panel">
      ${collections.length > 0 ? collectionsTable(collections) : nothingFound(q)} ${pager(pages)}
    </div>`,
    onlyFor(
      'edit',
      panel(
        'New gallery',
        { lead: 'Name it, and then choose its files from the library.' },
        postForm('collections', html`<div class="inline">${title} ${submit('Make gallery')}</div>`),
      ),
    ),
  ];
  return { title: 'Collections', section: 'collections', body };
}
