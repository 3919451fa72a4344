import type { FileView } from '../../files/file-schemas.js';
import { formatBytes } from '../../platform/text/amounts.js';
import { embedCode, type EmbedCode } from '../file/sharing.view.js';
import { address } from '../markup/address.js';
import { emptyState, heading, pager, tabs, type Pager } from '../markup/components.js';
import {
  dropZone,
  fieldError,
  hidden,
  selectField,
  uploadForm,
  type FormState,
} from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, type Content, type Html } from '../markup/html.js';
import { icon, type IconName } from '../markup/icons.js';
import type { View } from '../markup/layout.js';
import type { LibraryPosition } from './library-query.js';

interface Card {
  file: FileView;
  symbol: IconName;
  thumbnail: string | null;
}

export interface LibraryModel {
  place: LibraryPosition;
  isFiltered: boolean;
  cards: Card[];
  pages: Pager;
  choice: FormState;
  upload: FormState;
  embed?: EmbedCode & { name: string; close: string };
}

const KINDS = [
  ['', 'All'],
  ['image', 'Pictures'],
  ['video', 'Video'],
  ['audio', 'Audio'],
  ['application/pdf', 'PDF'],
] as const;

const uploader = (form: FormState): Html =>
  uploadForm('library', [
    selectField(form, { name: 'visibility', label: 'Upload as' }, [
      ['public', 'Public'],
      ['private', 'Private'],
    ]),
    dropZone(form, { name: 'files', label: 'Drop files here', button: 'Upload', multiple: true }),
  ]);

function filters({ q, type = '' }: LibraryPosition): Html {
  const kinds = KINDS.map(([value, label]) => ({
    label,
    href: address('library', { q, type: value }),
    current: value === type,
  }));
  return html`<div class="toolbar">
    <form action="library" role="search" class="search">
      ${icon('search')}
      <input
        type="search"
        name="q"
        value="${q}"
        maxlength="500"
        aria-label="Search names and titles"
        placeholder="Search names and titles"
      />
      ${type && hidden('type', type)}
      <button class="button">Search</button>
    </form>
    ${tabs('Kind of file', kinds)}
  </div>`;
}

const card = ({ file, symbol, thumbnail }: Card, chosen: boolean): Html =>
  html`<label class="card">
    <input
      type="radio"
      name="file"
      value="${file.id}"
      required
      ${chosen && html`checked autofocus`}
    />
    <span class="thumbnail ${symbol}">
      ${icon(symbol)} ${thumbnail && html`<img src="${thumbnail}" alt="" loading="lazy" />`}
    </span>
    <span class="card-title">${clipped(file.title || file.name)}</span>
    <span class="card-facts">
      <span class="card-name">${file.title ? file.name : file.contentType}</span>
      <span>${formatBytes(file.size)}</span>
    </span>
    ${file.visibility === 'private' && html`<span class="badge">${icon('lock')}Private</span>`}
  </label>`;

const embedSheet = (embed: NonNullable<LibraryModel['embed']>): Html =>
  html`<section class="choice-embed">
    <header>
      <h2>Embed ${embed.name}</h2>
      <a href="${embed.close}">Close</a>
    </header>
    ${embedCode(embed)}
  </section>`;

function chooser({ place, cards, choice, embed, pages }: LibraryModel): Html {
  const kept = Object.entries(place).map(([name, value]) => Boolean(value) && hidden(name, value));
  return html`<form action="library" class="chooser">
    ${kept}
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
        <button class="button" name="do" value="delete">${icon('trash')}Delete</button>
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
        html`<a href="imports">Ingest a manifest</a>, or drop files on this page.`,
      ),
];

export function libraryView(model: LibraryModel): View {
  const body = [
    heading('Library', {
      lead: 'Newest first. Choose a file to open it or to get its embed code.',
    }),
    html`<div class="upload-strip">${uploader(model.upload)}</div>`,
    filters(model.place),
    model.cards.length > 0 ? chooser(model) : nothingFound(model),
  ];
  return { title: 'Library', section: 'library', body };
}
