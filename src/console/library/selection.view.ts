import { countOf } from '../../platform/text/amounts.js';
import { address } from '../markup/address.js';
import { heading, linkButton, pager, rowList } from '../markup/components.js';
import {
  fieldError,
  hiddenFields,
  postForm,
  selectField,
  submit,
  textField,
  type FormState,
} from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, type Content, type Html } from '../markup/html.js';
import { icon } from '../markup/icons.js';
import type { View } from '../markup/layout.js';
import { CHOSEN, fileCard, type Card } from './card.view.js';
import { filters, nothingFound } from './filters.view.js';
import type { LibraryPage } from './library-pages.js';
import type { LibraryPosition } from './library-query.js';
import type { Action } from './outcomes.view.js';
import type { Selection } from './selection.js';

export function selectView(page: LibraryPage, form: FormState): View {
  const checkbox = ({ file }: Card): Html =>
    html`<input
      type="checkbox"
      name="${CHOSEN}${file.id}"
      ${form.values[CHOSEN + file.id] && html`checked`}
    />`;
  const cards = html`<fieldset>
    <legend class="unseen">Select files</legend>
    <div class="cards">${page.cards.map((card) => fileCard(card, checkbox(card)))}</div>
  </fieldset>`;
  // Without script, Enter presses the first button, so that one asks before it does anything.
  const bar = html`<div class="choice-bar selection-bar">
    ${fieldError(form, 'files')}
    <p class="selected" aria-live="polite">Select one or more files on this page</p>
    <button type="button" class="button small needs-script" data-select="all">Select page</button>
    <button type="button" class="button small needs-script" data-select="none">Clear</button>
    <div class="actions">
      <button class="button" name="do" value="gallery">Add to gallery</button>
      <button class="button" name="do" value="private">${icon('lock')}Make private</button>
      <button class="button" name="do" value="public">Make public</button>
      <button class="button" name="do" value="delete">${icon('trash')}Delete</button>
    </div>
  </div>`;
  const hasCards = page.cards.length > 0;
  const body = [
    heading('Select files', {
      back: { label: 'Library', href: address('library', page.place) },
      lead: 'Change their visibility, add them to a gallery or delete them.',
    }),
    filters(page),
    postForm(address(page.path, page.place), [hasCards ? cards : nothingFound(page), bar]),
    hasCards && pager(page.pages),
  ];
  return { title: 'Select files', section: 'library', body };
}

interface Question {
  action: Action;
  title: string;
  fields: Content;
  button: Html;
}

/** It names every file, since some may have been selected on other pages. */
function ask(question: Question, selection: Selection, place: LibraryPosition): View {
  const { action, title, fields, button } = question;
  const here = address('library/select', place);
  const ticks = Object.fromEntries([...selection.keys()].map((id) => [CHOSEN + id, 'on']));
  const names = [...selection].map(
    ([id, name]) => html`<li class="anywhere">${name ?? `${id} (no longer there)`}</li>`,
  );
  const form = postForm(here, [
    hiddenFields({ ...ticks, do: action, confirmed: 'true' }),
    fields,
    html`<div class="selected-names" tabindex="0" role="group" aria-label="Selected files">
      ${rowList(names)}
    </div>`,
    html`<div class="actions">${button} ${linkButton('Cancel', here)}</div>`,
  ]);
  const body = html`<div class="dialog" data-transient>
    <h1>${title}</h1>
    ${form}
  </div>`;
  return { title, section: 'library', body };
}

export function askToGoOn(
  action: 'public' | 'delete',
  selection: Selection,
  place: LibraryPosition,
): View {
  const files = countOf(selection.size, 'file');
  const questions = {
    public: {
      title: `Make ${files} public?`,
      fields: html`<p>Anyone who has an address, or an old one, will be able to read them.</p>`,
      button: submit('Make public', 'primary'),
    },
    delete: {
      title: `Delete ${files}?`,
      fields: html`<p>
        They will stop being served, at their old addresses and links too. This cannot be undone.
        Originals in a root are left as they are.
      </p>`,
      button: submit(`Delete ${files}`, 'danger'),
    },
  };
  return ask({ action, ...questions[action] }, selection, place);
}

export function askForGallery(
  selection: Selection,
  place: LibraryPosition,
  galleries: { id: string; title: string }[],
  form: FormState,
): View {
  const choices = galleries.map(({ id, title }) => [id, clipped(title)] as const);
  const fields = [
    selectField(
      form,
      { name: 'gallery', label: 'Gallery', hint: 'A private file stays private.' },
      [['', 'A new gallery'], ...choices],
    ),
    textField(form, { name: 'title', label: 'Title of the new gallery' }),
  ];
  const title = `Add ${countOf(selection.size, 'file')} to a gallery`;
  const button = submit('Add to gallery', 'primary');
  return ask({ action: 'gallery', title, fields, button }, selection, place);
}
