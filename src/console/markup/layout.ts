import { message, type Message } from './components.js';
import { postForm } from './fields.js';
import { html, type Content, type Html } from './html.js';
import { icon } from './icons.js';

const SECTIONS = [
  { href: 'library', label: 'Library', symbol: 'library' },
  { href: 'collections', label: 'Collections', symbol: 'book' },
  { href: 'imports', label: 'Ingests', symbol: 'ingest' },
  { href: 'audits', label: 'Audits', symbol: 'audit' },
  { href: 'cutover', label: 'Cutover', symbol: 'route' },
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
  signedIn: boolean;
  notice: Message | null;
}

function sidebar({ section }: View, brand: Html): Html {
  const links = SECTIONS.map(
    ({ href, label, symbol }) =>
      html`<a href="${href}" ${href === section && html`aria-current="page"`}
        >${icon(symbol)}${label}</a
      >`,
  );
  return html`<header class="sidebar">
    <a class="brand" href="library">${brand}</a>
    <nav aria-label="Main">${links}</nav>
    ${postForm('sign-out', html`<button>${icon('signOut')}Sign out</button>`)}
  </header>`;
}

export function layout(view: View, { base, here, assets, signedIn, notice }: Frame): Html {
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
      <body class="${signedIn ? 'inside' : 'outside'}">
        <a class="skip" href="${here}#main">Skip to content</a>
        ${signedIn ? sidebar(view, brand) : html`<header class="brand">${brand}</header>`}
        <main id="main" tabindex="-1" ${view.live && html`data-live`}>
          ${notice && message(notice)} ${view.body}
        </main>
      </body>
    </html>`;
}
