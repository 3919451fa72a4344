import type { Embed } from '../../embed/embed-schemas.js';
import type { Link } from '../../platform/auth/link-schemas.js';
import { describeAlias } from '../../files/aliases/alias.js';
import type { FileView } from '../../files/file-schemas.js';
import type { LibraryPosition } from '../library/library-query.js';
import { address } from '../markup/address.js';
import { copyable, linkButton, panel, rowList, time } from '../markup/components.js';
import {
  hiddenFields,
  postForm,
  selectField,
  submit,
  textField,
  type FormState,
} from '../markup/fields.js';
import { highlight } from '../markup/highlight.js';
import { html, onlyFor, type Content, type Html } from '../markup/html.js';

export type EmbedCode = Pick<Embed, 'html' | 'expiresAt'>;

const LIFETIMES = [
  ['3600', '1 hour'],
  ['86400', '1 day'],
  ['604800', '1 week'],
  ['2592000', '30 days'],
  ['31536000', '1 year'],
] as const;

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
      : 'Anyone can read this file now. A link goes on working if you make it private.';
  return linksPanel(`files/${file.id}`, lead, link, form, place);
}

/** `page` is that of a file or a collection. */
export function linksPanel(
  page: string,
  lead: string,
  link: Link | null,
  form: FormState,
  place: LibraryPosition = {},
): Content {
  const body = panel('Private links', { id: 'links', lead }, [
    html`<form action="${page}#links" class="inline">
      ${hiddenFields(place)}
      ${selectField(form, { name: 'expiresIn', label: 'Lasts for' }, LIFETIMES)}
      ${submit('Make a link')} ${linkButton('Revoke all', address(`${page}/revoke`, place))}
    </form>`,
    link &&
      html`${copyable('private link', link.url)}
        <p class="hint">It works until ${time(link.expiresAt)}.</p>`,
  ]);
  return onlyFor('edit', body);
}

export function addressesPanel(
  { id, aliases }: FileView,
  form: FormState,
  place: LibraryPosition,
): Html {
  const rows = aliases.map(describeAlias).map(
    (old) =>
      html`<li>
        <code>${old}</code>
        ${onlyFor(
          'edit',
          html`<a
            href="${address(`files/${id}/addresses/remove`, { ...place, address: old })}"
            aria-label="Remove ${old}"
            >Remove</a
          >`,
        )}
      </li>`,
  );
  const lead =
    rows.length > 0
      ? 'These lead to the file as well.'
      : ['None yet.', onlyFor('edit', ' Add one to keep a link from the old site working.')];
  const field = {
    name: 'address',
    label: 'Old URL or path',
    placeholder: '/uploads/2014/photo.jpg',
    required: true,
  };
  return panel('Old addresses', { lead }, [
    rows.length > 0 && rowList(rows),
    onlyFor(
      'edit',
      postForm(
        address(`files/${id}/addresses`, place),
        html`<div class="inline">${textField(form, field)} ${submit('Add')}</div>`,
      ),
    ),
  ]);
}
