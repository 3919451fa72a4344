import type { Sort } from '../../files/search/file-order.js';
import { address } from '../markup/address.js';
import { emptyState, pager, searchControls, tabs } from '../markup/components.js';
import { hiddenFields, selectField, submit } from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import type { LibraryPage } from './library-pages.js';

const KINDS = [
  ['', 'All'],
  ['image', 'Pictures'],
  ['video', 'Video'],
  ['audio', 'Audio'],
  ['application/pdf', 'PDF'],
] as const;

const VISIBILITIES = [
  ['', 'All files'],
  ['public', 'Only public'],
  ['private', 'Only private'],
] as const;

const ORDERS: [Sort | '', string][] = [
  ['', 'Newest first'],
  ['createdAt', 'Oldest first'],
  ['name', 'Name, A to Z'],
  ['-name', 'Name, Z to A'],
  ['-size', 'Largest first'],
  ['size', 'Smallest first'],
  ['-modifiedAt', 'Last modified first'],
  ['modifiedAt', 'Last modified last'],
];

/** What is chosen stays so, even if it is not among those offered. */
function anyOr(choices: LibraryPage['ingests'], chosen: string | undefined): [string, string][] {
  const isOffered = chosen === undefined || choices.some(([id]) => id === chosen);
  const all: typeof choices = isOffered ? choices : [[chosen, chosen], ...choices];
  return [['', 'Any'], ...all.map(([id, label]): [string, string] => [id, clipped(label)])];
}

export function filters({ path, place, collections, ingests }: LibraryPage): Html {
  const { q, type = '', collection, ingest } = place;
  const kinds = KINDS.map(([value, label]) => ({
    label,
    href: address(path, { ...place, type: value, cursor: null }),
    current: value === type,
  }));
  const form = { values: place, errors: {} };
  return html`<form action="${path}" role="search" class="filters">
    ${hiddenFields({ type })}
    <div class="toolbar">
      <div class="search">${searchControls('Search files', q)} ${submit('Search')}</div>
      ${tabs('Kind of file', kinds)}
    </div>
    <div class="inline">
      ${selectField(form, { name: 'only', label: 'Show' }, VISIBILITIES)}
      ${selectField(form, { name: 'collection', label: 'Collection' }, anyOr(collections, collection))}
      ${selectField(form, { name: 'ingest', label: 'Ingest' }, anyOr(ingests, ingest))}
      ${selectField(form, { name: 'sort', label: 'Sort' }, ORDERS)} ${submit('Apply')}
    </div>
  </form>`;
}

export function nothingFound({ path, place, pages }: LibraryPage): Content {
  if (place.cursor !== undefined) {
    return [emptyState('search', 'No file is left on this page', ''), pager(pages)];
  }
  if (Object.values({ ...place, sort: undefined }).some(Boolean)) {
    const advice = html`Try fewer words or filters, or <a href="${path}">show every file</a>.`;
    return emptyState('search', 'No file matches', advice);
  }
  return emptyState(
    'library',
    'The library is empty',
    onlyFor(
      'admin',
      html`<a href="imports">Ingest a manifest</a>, or drop files on this page.`,
      onlyFor('edit', 'Drop files on this page.'),
    ),
  );
}
