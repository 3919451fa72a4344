import type { NewToken, TokenView } from '../../platform/auth/token-schemas.js';
import { formatBytes } from '../../platform/text/amounts.js';
import {
  badge,
  copyable,
  emptyState,
  facts,
  heading,
  pager,
  panel,
  table,
  time,
  type Pager,
} from '../markup/components.js';
import { confirmView } from '../markup/dialogs.js';
import { postForm, selectField, submit, textField, type FormState } from '../markup/fields.js';
import { inWords } from '../markup/format.js';
import { html, type Content, type Html } from '../markup/html.js';
import type { View } from '../markup/layout.js';
import { LIFETIMES } from '../markup/lifetimes.js';

const SCOPES = [
  ['read', 'Read: see everything, change nothing'],
  ['upload', 'Upload: add files, see no others'],
  ['edit', 'Edit: add, change and delete files'],
  ['admin', 'Admin: ingests, audits and tokens too'],
] as const;

const VISIBILITIES = [
  ['', 'The uploader chooses'],
  ['public', 'Public'],
  ['private', 'Private'],
] as const;

const scopeOf = ({ scope, maxBytes, visibility }: TokenView): string =>
  [
    inWords(scope),
    ...(visibility ? [`${visibility} files`] : []),
    ...(maxBytes === null ? [] : [`up to ${formatBytes(maxBytes)}`]),
  ].join(', ');

function expiryOf({ expiresAt }: TokenView): Content {
  if (expiresAt === null) return 'Never';
  return Date.parse(expiresAt) > Date.now() ? time(expiresAt) : badge('Expired', 'warning');
}

const tokenForm = (form: FormState): Html =>
  postForm('tokens', [
    textField(form, {
      name: 'name',
      label: 'Name',
      hint: 'Who or what it is for. The log shows it beside each change.',
      required: true,
    }),
    html`<div class="field-grid">
        ${selectField(form, { name: 'scope', label: 'Scope' }, SCOPES)}
        ${selectField(form, { name: 'expiresIn', label: 'Lasts' }, [['', 'Until it is revoked'], ...LIFETIMES])}
        ${textField(form, { name: 'maxBytes', label: 'Largest file', placeholder: 'No limit', hint: html`For an upload token. Such as <code>20MiB</code>.` })}
        ${selectField(form, { name: 'visibility', label: 'Its files are', hint: 'For an upload token.' }, VISIBILITIES)}
      </div>
      <div class="actions">${submit('Make token', 'primary')}</div>`,
  ]);

export function tokensView(tokens: TokenView[], pages: Pager, form: FormState): View {
  const list = table(tokens, {
    Name: ({ name }) => html`<span class="anywhere">${name}</span>`,
    Scope: scopeOf,
    Made: ({ createdAt }) => time(createdAt),
    Expires: expiryOf,
    Action: ({ id, name }) =>
      html`<a href="tokens/${id}/revoke" aria-label="Revoke ${name}">Revoke</a>`,
  });
  const nothingYet = emptyState('key', 'No tokens yet', 'Make one for each person or program.');
  const body = [
    heading('Tokens', { lead: 'A token works in the API, on the command line and here.' }),
    panel('New token', {}, tokenForm(form)),
    panel('Named tokens', {}, tokens.length > 0 ? [list, pager(pages)] : nothingYet),
  ];
  return { title: 'Tokens', section: 'tokens', body };
}

export function newTokenView(token: NewToken): View {
  const body = [
    heading(token.name, { back: { label: 'All tokens', href: 'tokens' } }),
    panel('The new token', { lead: 'Copy it now. It cannot be shown again.' }, [
      copyable('token', token.token),
      facts({
        Scope: scopeOf(token),
        Expires: expiryOf(token),
        Id: html`<code>${token.id}</code>`,
      }),
    ]),
  ];
  return { title: 'New token', section: 'tokens', body };
}

export const askToRevokeToken = ({ id, name }: TokenView): View =>
  confirmView('tokens', {
    title: 'Revoke this token?',
    consequence: html`<strong>${name}</strong> will stop working at once, and whoever signed in with
      it will be signed out. Files, links and tokens that it made stay.`,
    button: 'Revoke token',
    action: `tokens/${id}/revoke`,
    cancel: 'tokens',
  });
