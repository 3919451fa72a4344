import type { CollectionView } from '../../collections/collection-schemas.js';
import type { Part, PartFile } from '../../collections/part-reader.js';
import { address } from '../markup/address.js';
import { badge, emptyState, linkButton, pager, panel, type Pager } from '../markup/components.js';
import { fieldError, type FormState } from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { html, onlyFor, type Html } from '../markup/html.js';
import { icon, type IconName } from '../markup/icons.js';
import { PLACE } from './collection-edits.js';

const FILES_SHOWN = 12;

export interface ShownPart extends Part {
  symbol: IconName;
  thumbnail: string | null;
}

export interface PartsModel {
  collection: CollectionView;
  parts: ShownPart[];
  cursor: number | undefined;
  pages: Pager;
  form: FormState;
}

const fileLine = ({ file, role, path }: PartFile): Html =>
  html`<p class="hint">
    <a href="files/${file.id}"><code>${clipped(path)}</code></a>
    ${role && badge(clipped(role))}
    ${file.visibility === 'private' && badge([icon('lock'), 'Private'])}
  </p>`;

function partRow({ collection, form }: PartsModel, part: ShownPart): Html {
  const { order, label, files, symbol, thumbnail } = part;
  const name = `${PLACE}${order}`;
  const move = html`<input
      type="number"
      name="${name}"
      value="${form.values[name] ?? order}"
      min="1"
      max="${collection.partCount}"
      required
      aria-label="New place of part ${order}"
    />
    <button class="button small" name="do" value="move" aria-label="Move part ${order}">
      Move
    </button>`;
  const remove = html`<button
    class="button small"
    name="remove"
    value="${files[0]?.file.id}"
    aria-label="Remove part ${order}"
  >
    Remove
  </button>`;
  return html`<li class="part">
    <span class="thumbnail ${symbol}">
      ${icon(symbol)} ${thumbnail && html`<img src="${thumbnail}" alt="" loading="lazy" />`}
    </span>
    <div>
      <p class="anywhere"><strong>${order}.</strong> ${label && clipped(label)}</p>
      ${files.slice(0, FILES_SHOWN).map(fileLine)}
      ${files.length > FILES_SHOWN && html`<p class="hint">And ${files.length - FILES_SHOWN} more</p>`}
    </div>
    ${onlyFor(
      'edit',
      html`<div class="part-actions" data-edits>
        ${move} ${collection.kind === 'gallery' && remove}
      </div>`,
    )}
  </li>`;
}

export function partsPanel(model: PartsModel): Html {
  const { collection, parts, pages, form } = model;
  const { id, kind } = collection;
  const actions = html`<div class="actions">
    ${kind === 'gallery' && onlyFor('edit', linkButton('Add files', `collections/${id}/add`))}
    ${linkButton('All files', address('library', { collection: id }))}
  </div>`;
  const list = html`<ol class="parts">
    ${parts.map((part) => partRow(model, part))}
  </ol>`;
  const next =
    kind === 'gallery' ? onlyFor('edit', 'Choose “Add files”.') : 'Its files were deleted.';
  return panel(
    'Parts',
    { id: 'parts', lead: onlyFor('edit', 'To reorder, give a part a new number.'), actions },
    [
      fieldError(form, 'move'),
      parts.length > 0 ? list : emptyState('book', 'There are no parts', next),
      pager(pages),
    ],
  );
}
