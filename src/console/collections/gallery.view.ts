import type { CollectionView } from '../../collections/collection-schemas.js';
import { countOf } from '../../platform/text/amounts.js';
import { CHOSEN, chosenIds, fileCard, type Card } from '../library/card.view.js';
import { address } from '../markup/address.js';
import { emptyState, heading, searchControls } from '../markup/components.js';
import {
  actionButton,
  fieldError,
  hidden,
  postForm,
  submit,
  type FormState,
} from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';

/** A button named `show` leads to other files: to a cursor's page, or with this to a search. */
export const SEARCH = 'search';

interface AddFilesModel {
  gallery: Pick<CollectionView, 'id' | 'title'>;
  query: { q?: string; cursor?: number };
  cards: Card[];
  nextCursor: string | null;
  form: FormState;
}

/** Searching and paging are buttons of the one form, so that they keep what is chosen. */
export function addFilesView({ gallery, query, cards, nextCursor, form }: AddFilesModel): View {
  const chosen = chosenIds(form.values);
  const elsewhere = chosen.filter((id) => !cards.some(({ file }) => file.id === id));
  const checkbox = ({ file }: Card): Html => {
    const isIn = file.collections.some(({ id }) => id === gallery.id);
    return html`<input
      type="checkbox"
      name="${CHOSEN}${file.id}"
      ${isIn ? html`checked disabled` : chosen.includes(file.id) && html`checked`}
    />`;
  };
  const choices = html`<fieldset data-edits>
    <legend class="unseen">Choose files</legend>
    <div class="cards">${cards.map((card) => fileCard(card, checkbox(card)))}</div>
  </fieldset>`;
  const nothing = emptyState(
    'search',
    'No file was found',
    html`Try fewer words, or <a href="library">upload files</a>.`,
  );
  const fields = html`<div class="toolbar">
      <div role="search" class="search">
        ${searchControls('Search files', query.q)} ${actionButton('Search', 'show', SEARCH)}
      </div>
    </div>
    ${cards.length > 0 ? choices : nothing} ${elsewhere.map((id) => hidden(`${CHOSEN}${id}`, 'on'))}
    <div class="pager">
      ${query.cursor !== undefined && actionButton('First page', 'show', '')}
      ${nextCursor && actionButton('Next page', 'show', nextCursor)}
    </div>
    <div class="choice-bar">
      ${fieldError(form, 'files')}
      ${elsewhere.length > 0 ? html`<p class="chosen-elsewhere">Also chosen: ${countOf(elsewhere.length, 'file')} not shown here</p>` : html`<p class="choice-name">Choose one or more files</p>`}
      <div class="actions">${submit('Add to gallery', 'primary')}</div>
    </div>`;
  const body = [
    heading('Add files', {
      back: { label: clipped(gallery.title), href: `collections/${gallery.id}` },
      lead: 'Newest first. A private file stays private, but a link to the gallery opens it.',
    }),
    postForm(address(`collections/${gallery.id}/add`, query), fields),
  ];
  return { title: 'Add files', section: 'collections', body };
}
