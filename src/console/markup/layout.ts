import { allows, type Caller } from '../../platform/auth/scopes.js';
import { postForm } from './fields.js';
import { html, onlyFor, type Content, type Html } from './html.js';
import { icon } from './icons.js';

const SECTIONS = [
  { href: 'library', label: 'Library', symbol: 'library', need: 'read' },
  { href: 'collections', label: 'Collections', symbol: 'book', need: 'read' },
  { href: 'imports', label: 'Ingests', symbol: 'ingest', need: 'read' },
  { href: 'audits', label: 'Audits', symbol: 'audit', need: 'read' },
  { href: 'cutover', label: 'Cutover', symbol: 'route', need: 'read' },
  { href: 'tokens', label: 'Tokens', symbol: 'key', need: 'admin' },
] as const;

const STYLE_SHEETS = [
  'theme',
  'layout',
  'controls',
  'components',
  'code',
  'charts',
  'library',
  'parts',
];

export interface View {
  title: string;
  section?: (typeof SECTIONS)[number]['href'];
  body: Content;
  /** Work is under way, so the page keeps itself up to date. */
  live?: boolean;
}

export interface Frame {
  /** The relative path from this page to `/console/`. Every other address is relative to that. */
  base: string;
  here: string;
  assets: string;
  /** `null` before signing in. */
  caller: Caller | null;
  notices: Content;
}

export const homeOf = (caller: Caller): string => (allows(caller, 'read') ? 'library' : 'upload');

function sidebar({ section }: View, brand: Html, caller: Caller): Html {
  const links = SECTIONS.map(({ href, label, symbol, need }) =>
    onlyFor(
      need,
      html`<a href="${href}" ${href === section && html`aria-current="page"`}
        >${icon(symbol)}${label}</a
      >`,
    ),
  );
  return html`<header class="sidebar">
    <a class="brand" href="${homeOf(caller)}">${brand}</a>
    <nav aria-label="Main">${links}</nav>
    ${caller.id && html`<p class="signed-in">Signed in as <strong>${caller.name}</strong> (${caller.scope})</p>`}
    ${postForm('sign-out', html`<button>${icon('signOut')}Sign out</button>`)}
  </header>`;
}

export function layout(view: View, { base, here, assets, caller, notices }: Frame): Html {
  const brand = html`<img src="${assets}/logo.svg" alt="" width="28" height="28" />Stowage`;
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <base href="${base}" />
        <title>${view.title} · Stowage</title>
        <link rel="icon" href="${assets}/logo.svg" />
        ${STYLE_SHEETS.map((name) => html`<link rel="stylesheet" href="${assets}/${name}.css" />`)}
        <script type="module" src="${assets}/console.js"></script>
        ${view.live && html`<noscript><meta http-equiv="refresh" content="3" /></noscript>`}
      </head>
      <body class="${caller ? 'inside' : 'outside'}">
        <a class="skip" href="${here}#main">Skip to content</a>
        ${caller ? sidebar(view, brand, caller) : html`<header class="brand">${brand}</header>`}
        <main id="main" tabindex="-1" ${view.live && html`data-live`}>${notices} ${view.body}</main>
        ${caller && html`<noscript><p class="unsaved">Your changes are not saved yet. Following a link loses them.</p></noscript>`}
      </body>
    </html>`;
}
