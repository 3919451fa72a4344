import { embedCode, type EmbedCode } from '../file/sharing.view.js';
import { address } from '../markup/address.js';
import { heading, linkButton, message, pager } from '../markup/components.js';
import { fieldError, hiddenFields, type FormState } from '../markup/fields.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import { icon } from '../markup/icons.js';
import type { View } from '../markup/layout.js';
import { fileCard, type Card } from './card.view.js';
import { filters, nothingFound } from './filters.view.js';
import type { LibraryPage } from './library-pages.js';
import type { LibraryPosition } from './library-query.js';
import { uploader } from './upload.view.js';

export const TWINS_SHOWN = 5;

export interface LibraryModel extends LibraryPage {
  choice: FormState;
  upload: FormState;
  /** Given after an upload. `twins` warn of bytes that are public in one file and private in another. */
  uploaded?: { twins: string[] };
  embed?: EmbedCode & { name: string; close: string; whyALink: string | null };
}

const card = ({ file, ...rest }: Card, chosen: boolean, takesFocus: boolean): Html =>
  fileCard(
    { file, ...rest },
    html`<input
      type="radio"
      name="file"
      value="${file.id}"
      required
      ${chosen && html`checked`}
      ${chosen && takesFocus && html`autofocus`}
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

function chooser({ place, cards, choice, embed, pages, uploaded }: LibraryModel): Html {
  // Focus scrolls to the card, and on a phone the upload's notice would be off the screen.
  const shown = cards.map((one) => card(one, one.file.id === choice.values.file, !uploaded));
  return html`<form action="library" class="chooser">
    ${hiddenFields(place)}
    <fieldset
      role="radiogroup"
      aria-required="true"
      ${choice.errors.file && html`aria-invalid="true" aria-describedby="file-error"`}
    >
      <legend class="unseen">Choose a file</legend>
      <div class="cards">${shown}</div>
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

function scopeOf({ collection, ingest }: LibraryPosition): Content {
  if (collection === undefined && ingest === undefined) return null;
  const [page, id, what] =
    collection === undefined
      ? ['imports', ingest, 'one ingest']
      : ['collections', collection, 'one collection'];
  return html`Only the files of <a href="${page}/${encodeURIComponent(id ?? '')}">${what}</a>.
    <a href="library">Show every file</a>.`;
}

const downloads = (place: LibraryPosition): Html =>
  html`<p class="hint downloads">
    Download as CSV:
    <a href="${address('lists/files.csv', { ...place, cursor: null })}">these files</a>, from every
    page, or <a href="lists/aliases.csv">all old addresses</a>.
  </p>`;

function twinWarnings(twins: string[]): Html[] {
  const more = 'The same is true of more of these files. Each one’s page says so.';
  return twins.map((text, at) =>
    message({ tone: 'warning', text: at < TWINS_SHOWN ? text : more }),
  );
}

export function libraryView(model: LibraryModel): View {
  const hasCards = model.cards.length > 0;
  const body = [
    twinWarnings(model.uploaded?.twins ?? []),
    heading('Library', {
      lead: scopeOf(model.place) ?? 'Choose a file to open it or to get its embed code.',
      actions:
        hasCards &&
        onlyFor(
          'edit',
          linkButton('Select several', address('library/select', model.place), 'check'),
        ),
    }),
    onlyFor('edit', uploader('library', model.upload)),
    filters(model),
    hasCards
      ? [chooser(model), downloads(model.place)]
      : [fieldError(model.choice, 'file'), nothingFound(model)],
  ];
  return { title: 'Library', section: 'library', body };
}
