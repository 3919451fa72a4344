import type { CollectionView } from '../../collections/collection-schemas.js';
import { fileCard, type Card } from '../library/card.view.js';
import { address } from '../markup/address.js';
import { emptyState, heading, pager, searchForm, type Pager } from '../markup/components.js';
import { fieldError, postForm, submit, type FormState } from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';

/** The name of a file's checkbox is this and its id. */
export const CHOSEN = 'file:';

interface AddFilesModel {
  gallery: Pick<CollectionView, 'id' | 'title'>;
  query: { q?: string; cursor?: number };
  cards: Card[];
  pages: Pager;
  form: FormState;
}

export function addFilesView({ gallery, query, cards, pages, form }: AddFilesModel): View {
  const here = `collections/${gallery.id}/add`;
  const checkbox = ({ file }: Card): Html =>
    html`<input
      type="checkbox"
      name="${CHOSEN}${file.id}"
      ${file.collections.some(({ id }) => id === gallery.id) && html`checked disabled`}
    />`;
  const choices = html`<fieldset>
      <legend class="unseen">Choose files</legend>
      <div class="cards">${cards.map((card) => fileCard(card, checkbox(card)))}</div>
    </fieldset>
    <div class="choice-bar">
      ${fieldError(form, 'files')}
      <p class="choice-name">Choose one or more files</p>
      <div class="actions">${submit('Add to gallery', 'primary')}</div>
    </div>`;
  const body = [
    heading('Add files', {
      back: { label: clipped(gallery.title), href: `collections/${gallery.id}` },
      lead: 'Newest first. A private file stays private.',
    }),
    html`<div class="toolbar">${searchForm(here, 'Search files', query.q)}</div>`,
    cards.length > 0
      ? postForm(address(here, query), choices)
      : emptyState(
          'search',
          'No file was found',
          html`Try fewer words, or <a href="library">upload files</a>.`,
        ),
    pager(pages),
  ];
  return { title: 'Add files', section: 'collections', body };
}
