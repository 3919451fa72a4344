import { embedCode, type EmbedCode } from '../file/sharing.view.js';
import { address } from '../markup/address.js';
import { emptyState, heading, pager, searchForm, tabs, type Pager } from '../markup/components.js';
import { fieldError, hidden, hiddenFields, type FormState } from '../markup/fields.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import { icon } from '../markup/icons.js';
import type { View } from '../markup/layout.js';
import { fileCard, type Card } from './card.view.js';
import type { LibraryPosition } from './library-query.js';
import { uploader } from './upload.view.js';

export interface LibraryModel {
  place: LibraryPosition;
  isFiltered: boolean;
  cards: Card[];
  pages: Pager;
  choice: FormState;
  upload: FormState;
  embed?: EmbedCode & { name: string; close: string; whyALink: string | null };
}

const KINDS = [
  ['', 'All'],
  ['image', 'Pictures'],
  ['video', 'Video'],
  ['audio', 'Audio'],
  ['application/pdf', 'PDF'],
] as const;

function filters({ q, type = '', collection }: LibraryPosition): Html {
  const kinds = KINDS.map(([value, label]) => ({
    label,
    href: address('library', { q, type: value, collection }),
    current: value === type,
  }));
  return html`<div class="toolbar">
    ${searchForm('library', 'Search names and titles', q, [type && hidden('type', type), collection && hidden('collection', collection)])}
    ${tabs('Kind of file', kinds)}
  </div>`;
}

const card = ({ file, ...rest }: Card, chosen: boolean): Html =>
  fileCard(
    { file, ...rest },
    html`<input
      type="radio"
      name="file"
      value="${file.id}"
      required
      ${chosen && html`checked autofocus`}
    />`,
  );

const embedSheet = (embed: NonNullable<LibraryModel['embed']>): Html =>
  html`<section class="choice-embed">
    <header>
      <h2>Embed ${embed.name}</h2>
      <a href="${embed.close}">Close</a>
    </header>
    ${embedCode(embed)}
    ${embed.whyALink && html`<p class="hint">${embed.whyALink} So this code is only a link.</p>`}
  </section>`;

function chooser({ place, cards, choice, embed, pages }: LibraryModel): Html {
  return html`<form action="library" class="chooser">
    ${hiddenFields(place)}
    <fieldset
      role="radiogroup"
      aria-required="true"
      ${choice.errors.file && html`aria-invalid="true" aria-describedby="file-error"`}
    >
      <legend class="unseen">Choose a file</legend>
      <div class="cards">${cards.map((one) => card(one, one.file.id === choice.values.file))}</div>
    </fieldset>
    <div class="choice-bar">
      ${embed && embedSheet(embed)} ${fieldError(choice, 'file')}
      <p class="choice-name">Choose a file</p>
      <div class="actions">
        <button class="button primary" name="do" value="open">Open</button>
        <button class="button" name="do" value="embed">${icon('code')}Embed code</button>
        ${onlyFor('edit', html`<button class="button" name="do" value="delete">${icon('trash')}Delete</button>`)}
      </div>
    </div>
    ${pager(pages)}
  </form>`;
}

const nothingFound = ({ isFiltered, choice }: LibraryModel): Content => [
  fieldError(choice, 'file'),
  isFiltered
    ? emptyState(
        'search',
        'No file matches',
        html`Try fewer words, or <a href="library">show every file</a>.`,
      )
    : emptyState(
        'library',
        'The library is empty',
        onlyFor(
          'admin',
          html`<a href="imports">Ingest a manifest</a>, or drop files on this page.`,
          onlyFor('edit', 'Drop files on this page.'),
        ),
      ),
];

export function libraryView(model: LibraryModel): View {
  const body = [
    heading('Library', {
      lead: model.place.collection
        ? html`Only the files of
            <a href="collections/${encodeURIComponent(model.place.collection)}">one collection</a>.
            <a href="library">Show every file</a>.`
        : 'Newest first. Choose a file to open it or to get its embed code.',
    }),
    onlyFor('edit', uploader('library', model.upload)),
    filters(model.place),
    model.cards.length > 0 ? chooser(model) : nothingFound(model),
  ];
  return { title: 'Library', section: 'library', body };
}
