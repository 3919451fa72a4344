import type { Embed } from '../../embed/embed-schemas.js';
import type { Link } from '../../platform/auth/link-schemas.js';
import { describeAlias, isRequestable } from '../../files/aliases/alias.js';
import type { FileView } from '../../files/file-schemas.js';
import type { LibraryPosition } from '../library/library-query.js';
import { address } from '../markup/address.js';
import { copyable, linkButton, panel, rowList, time } from '../markup/components.js';
import { actionButton, selectField, textField, type FormState } from '../markup/fields.js';
import { highlight } from '../markup/highlight.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';
import { LIFETIMES } from '../markup/lifetimes.js';

export type EmbedCode = Pick<Embed, 'html' | 'expiresAt'>;

export const embedCode = (embed: EmbedCode): Content => [
  copyable('embed code', highlight(embed.html)),
  embed.expiresAt &&
    html`<p class="hint">
      The file is private, so this code works until ${time(embed.expiresAt)}.
    </p>`,
];

export const embedPanel = (file: FileView, embed: EmbedCode): Html =>
  panel('Embed', { lead: 'Paste this into any page, on any site.' }, [
    embedCode(embed),
    file.visibility === 'public' &&
      html`<h3>Address</h3>
        ${copyable('address', file.url)}`,
  ]);

export function fileLinksPanel(
  file: FileView,
  link: Link | null,
  form: FormState,
  place: LibraryPosition,
): Content {
  const lead =
    file.visibility === 'private'
      ? 'Only someone with a link can read this file.'
      : 'This file is public, so anyone can read it without a link. A link goes on working if you make it private.';
  return linksPanel(`files/${file.id}`, lead, link, form, place);
}

/** Within the form of `page`, which is that of a file or a collection. */
export function linksPanel(
  page: string,
  lead: string,
  link: Link | null,
  form: FormState,
  place: LibraryPosition = {},
): Content {
  const body = panel('Private links', { id: 'links', lead }, [
    html`<div class="inline link-choice" data-transient>
      ${selectField(form, { name: 'expiresIn', label: 'Lasts for' }, LIFETIMES)}
      ${actionButton('Make a link', 'do', 'link')}
      ${linkButton('Revoke all', address(`${page}/revoke`, place))}
    </div>`,
    link &&
      html`${copyable('private link', link.url)}
        <p class="hint">It works until ${time(link.expiresAt)}.</p>`,
  ]);
  return onlyFor('edit', body);
}

export function addressesPanel(
  { id, aliases, visibility }: FileView,
  form: FormState,
  place: LibraryPosition,
): Html {
  const rows = aliases.map((alias) => {
    const old = describeAlias(alias);
    return html`<li>
      <div>
        <code>${old}</code>
        ${!isRequestable(alias) && html`<p class="hint">Browsers never ask for it in this form. Add it again below, and remove this one.</p>`}
      </div>
      ${onlyFor(
        'edit',
        html`<a
          href="${address(`files/${id}/addresses/remove`, { ...place, address: old })}"
          aria-label="Remove ${old}"
          >Remove</a
        >`,
      )}
    </li>`;
  });
  const effect =
    visibility === 'public'
      ? 'These lead to the file as well.'
      : 'The file is private, so visitors get “Not found” at these.';
  const lead =
    rows.length > 0
      ? effect
      : ['None yet.', onlyFor('edit', ' Add one to keep a link from the old site working.')];
  const field = {
    name: 'address',
    label: 'Old URL or path',
    placeholder: '/uploads/2014/photo.jpg',
  };
  return panel('Old addresses', { lead }, [
    rows.length > 0 && rowList(rows),
    onlyFor(
      'edit',
      html`<div class="inline">${textField(form, field)} ${actionButton('Add', 'do', 'add')}</div>`,
    ),
  ]);
}
