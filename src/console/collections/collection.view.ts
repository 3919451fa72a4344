import type { CollectionEmbed, CollectionView } from '../../collections/collection-schemas.js';
import type { Link } from '../../platform/auth/link-schemas.js';
import { countOf } from '../../platform/text/amounts.js';
import { linksPanel } from '../file/sharing.view.js';
import { address } from '../markup/address.js';
import { copyable, facts, heading, linkButton, panel, time } from '../markup/components.js';
import { confirmView } from '../markup/dialogs.js';
import { hidden, linesField, pageForm, submit, textField } from '../markup/fields.js';
import { clipped } from '../markup/format.js';
import { highlight } from '../markup/highlight.js';
import { html, onlyFor, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import { folderOf, kindOf } from './collections.view.js';
import { partsPanel, type PartsModel } from './parts.view.js';

interface CollectionModel extends PartsModel {
  embed: CollectionEmbed;
  link: Link | null;
}

type Named = Pick<CollectionView, 'id' | 'title'>;

const embedPanel = ({ embed: { html: code, url, expiresAt } }: CollectionModel): Html =>
  panel('Embed', { lead: 'Paste this into any page, on any site.' }, [
    copyable('embed code', highlight(code)),
    expiresAt
      ? html`<p class="hint">No file is public, so this code works until ${time(expiresAt)}.</p>`
      : html`<h3>Address</h3>
          ${copyable('address', url)}`,
  ]);

function detailsPanel({ collection, form }: CollectionModel): Html {
  const { id, metadata, createdAt } = collection;
  const described: Record<string, string> = Object.create(null) as Record<string, string>;
  for (const { label, value } of metadata) {
    described[label] = label in described ? `${described[label] ?? ''}; ${value}` : value;
  }
  return panel('Details', {}, [
    onlyFor(
      'edit',
      [
        hidden('shown', form.values.shown),
        textField(form, { name: 'title', label: 'Title', required: true }),
        linesField(form, { name: 'description', label: 'Description' }),
        html`<div class="actions">
          ${submit('Save', 'primary')}
          <p class="hint">“Move”, “Remove” and “Make a link” save too.</p>
        </div>`,
      ],
      facts({ Description: collection.description }),
    ),
    metadata.length > 0 && facts(described),
    facts({ Id: html`<code>${id}</code>`, Folder: folderOf(collection), Added: time(createdAt) }),
  ]);
}

export function collectionView(model: CollectionModel): View {
  const { collection, cursor, embed, link, form } = model;
  const { id, partCount, fileCount } = collection;
  const title = clipped(collection.title);
  const lead =
    'Whoever has a link can read the private files of this collection too, but none that an ingest adds later.';
  const panels = html`<div class="columns">
    <div>${partsPanel(model)}</div>
    <div>
      ${detailsPanel(model)} ${embedPanel(model)}
      ${linksPanel(`collections/${id}`, lead, link, form)}
    </div>
  </div>`;
  const body = html`${heading(html`<span class="anywhere">${title}</span>`, {
    back: { label: 'Collections', href: 'collections' },
    lead: `${kindOf(collection)} · ${countOf(partCount, 'part')} · ${countOf(fileCount, 'file')}`,
    actions: [
      linkButton('Open', embed.url, 'book'),
      onlyFor('edit', linkButton('Delete', `collections/${id}/delete`, 'trash')),
    ],
  })}
  ${pageForm(address(`collections/${id}`, { cursor }), panels)}`;
  return { title, section: 'collections', body };
}

export const askToDelete = ({ id, title }: Named): View =>
  confirmView('collections', {
    title: 'Delete this collection?',
    consequence: html`The address and links of <strong>${clipped(title)}</strong> will stop working.
      This cannot be undone. Its files stay in the library.`,
    button: 'Delete collection',
    action: `collections/${id}/delete`,
    cancel: `collections/${id}`,
  });

export const askToRevoke = ({ id, title }: Named): View =>
  confirmView('collections', {
    title: 'Revoke every link?',
    consequence: html`All links made so far to <strong>${clipped(title)}</strong> will stop working,
      those in embed code too. You can make new ones afterwards. Its public files stay public.`,
    button: 'Revoke links',
    action: `collections/${id}/revoke`,
    cancel: `collections/${id}`,
  });
