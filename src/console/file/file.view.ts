import type { Link } from '../../platform/auth/link-schemas.js';
import { detailFields, detailNames } from '../../files/file-details.js';
import type { FileView } from '../../files/file-schemas.js';
import type { Note } from '../../platform/errors/note.js';
import { formatBytes, formatCount, formatDuration } from '../../platform/text/amounts.js';
import type { LibraryPosition } from '../library/library-query.js';
import { address } from '../markup/address.js';
import {
  announcement,
  badge,
  emptyState,
  facts,
  heading,
  linkButton,
  panel,
  time,
} from '../markup/components.js';
import {
  checkField,
  dropZone,
  hidden,
  pageForm,
  selectField,
  submit,
  textField,
  type FormState,
} from '../markup/fields.js';
import { clipped, inWords } from '../markup/format.js';
import { html, onlyFor, type Html } from '../markup/html.js';
import type { IconName } from '../markup/icons.js';
import type { View } from '../markup/layout.js';
import { playbackPanel } from './playback.view.js';
import type { Preview } from './previews.js';
import { CONSENT_FIELD } from './replacement.js';
import { addressesPanel, embedPanel, fileLinksPanel, type EmbedCode } from './sharing.view.js';

interface FileModel {
  file: FileView;
  warnings: Note[];
  /** Every link and form carries it, so that the way back stays the same. */
  place: LibraryPosition;
  back: string;
  symbol: IconName;
  preview: Preview;
  hasFailedCopy: boolean;
  download: string;
  embed: EmbedCode;
  link: Link | null;
  form: FormState;
}

function player({ file, preview, symbol }: FileModel): Html {
  const name = clipped(file.alt || file.title || file.name);
  switch (preview.kind) {
    case 'picture':
      return html`<img src="${preview.url}" alt="${name}" />`;
    case 'video':
      return html`<video
        src="${preview.url}"
        ${preview.poster && html`poster="${preview.poster}"`}
        controls
        playsinline
        preload="metadata"
        aria-label="${name}"
      ></video>`;
    case 'audio':
      return html`<audio
        src="${preview.url}"
        controls
        preload="metadata"
        aria-label="${name}"
      ></audio>`;
    case 'pdf':
      return html`<iframe src="${preview.url}#navpanes=0&amp;view=FitH" title="${name}"></iframe>`;
    case 'none':
      return emptyState(symbol, 'No preview', 'Download the file to open it.');
  }
}

const unplayable = (symbol: IconName): Html =>
  html`<div data-fallback hidden>
    ${emptyState(symbol, 'This browser cannot show the file', 'Download it, or run an audit to check its bytes.')}
  </div>`;

function detailsPanel({ file, form }: FileModel): Html {
  const fields = [
    hidden('shown', form.values.shown),
    textField(form, { name: 'name', label: 'File name', required: true }),
    detailNames.map((name) => {
      const { label, hint } = detailFields[name];
      return textField(form, { name, label, hint });
    }),
    html`<div class="field-grid">
      ${selectField(form, { name: 'visibility', label: 'Visibility' }, [
        ['public', 'Public'],
        ['private', 'Private'],
      ])}
      ${selectField(form, { name: 'disposition', label: 'Opens as' }, [
        ['', 'Automatic'],
        ['inline', 'Inline'],
        ['attachment', 'Download'],
      ])}
      ${textField(form, { name: 'contentType', label: 'Media type', required: true })}
      ${textField(form, { name: 'maxAge', label: 'Cache, in seconds', placeholder: 'Default' })}
    </div>`,
    html`<div class="actions">
      ${submit('Save', 'primary')}
      <p class="hint">“Make a link”, “Add” and “Replace” save too.</p>
    </div>`,
  ];
  const readOnly = facts({
    'File name': file.name,
    ...Object.fromEntries(detailNames.map((name) => [detailFields[name].label, file[name]])),
    'Media type': file.contentType,
  });
  return panel('Details', {}, onlyFor('edit', fields, readOnly));
}

function contentPanel({ file, form, place }: FileModel): Html {
  const replacement = {
    name: 'content',
    label: 'Replace the content',
    hint: 'The present bytes are lost.',
    button: 'Replace',
    action: address(`files/${file.id}/content`, place),
  };
  const consent =
    form.errors[CONSENT_FIELD] &&
    html`<div data-transient>
      ${checkField(form, { name: CONSENT_FIELD, label: 'Replace it anyway' })}
    </div>`;
  return panel('Content', {}, [
    facts({
      Id: html`<code>${file.id}</code>`,
      Size: formatBytes(file.size),
      Dimensions: file.width !== null && html`${file.width} × ${file.height}`,
      Duration: file.duration !== null && formatDuration(Math.round(file.duration)),
      Pages: file.pages !== null && formatCount(file.pages),
      Kept: file.location === 'stored' ? 'In the store' : 'In place, in a root',
      Path: file.root && html`<code>${file.root}:${file.path}</code>`,
      Collections:
        file.collections.length > 0 &&
        file.collections.map(
          ({ id, title }) =>
            html`<p class="anywhere"><a href="collections/${id}">${clipped(title)}</a></p>`,
        ),
      Source: file.source && html`<code>${file.source}</code>`,
      'Resized from':
        file.renditionOf && html`<a href="files/${file.renditionOf}">${file.renditionOf}</a>`,
      Modified: time(file.modifiedAt),
      Added: time(file.createdAt),
      'SHA-256': html`<code>${file.sha256}</code>`,
    }),
    file.location === 'stored' &&
      onlyFor('edit', [consent, html`<div class="field">${dropZone(form, replacement)}</div>`]),
  ]);
}

export function fileView(model: FileModel): View {
  const { file, place, back, download, embed, link, form, symbol } = model;
  const title = clipped(file.title || file.name);
  const panels = html`<div class="columns">
    <div>
      <div class="preview">${player(model)} ${unplayable(symbol)}</div>
      ${playbackPanel(file, model.hasFailedCopy, place)} ${embedPanel(file, embed)}
      ${fileLinksPanel(file, link, form, place)} ${addressesPanel(file, form, place)}
    </div>
    <div>${detailsPanel(model)} ${contentPanel(model)}</div>
  </div>`;
  const body = html`${heading(title, {
    back: { label: 'Library', href: back },
    lead: html`${badge(inWords(file.visibility), file.visibility === 'public' ? 'good' : 'plain')}
    ${file.name} · ${formatBytes(file.size)}`,
    actions: [
      linkButton('Download', download, 'download'),
      onlyFor('edit', linkButton('Delete', address(`files/${file.id}/delete`, place), 'trash')),
    ],
  })}
  ${model.warnings.map(({ detail }) => announcement({ tone: 'warning', text: detail }))}
  ${pageForm(address(`files/${file.id}`, place), panels)}`;
  return { title, section: 'library', body };
}
