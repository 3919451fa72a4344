import type { MetadataField } from '../../collections/collection.entity.js';
import { html, type Html } from '../../platform/text/html.js';
import type { Exhibit } from '../presentation/exhibits.js';
import { icon, type IconName } from './icons.js';
import { partItem, type Local } from './part.view.js';

export interface ViewerPage {
  title: string;
  description: string | null;
  metadata: MetadataField[];
  /** Of the collection, or of the link to it. */
  url: string;
  exhibits: Exhibit[];
  /** The number of the first exhibit, among all of the collection. */
  first: number;
  nextCursor: string | null;
  isPrivate: boolean;
  /** The folder of scripts and styles. */
  assets: string;
  local: Local;
}

const button = (id: IconName, name: string): Html =>
  html`<button id="${id}" type="button" aria-label="${name}" title="${name}">${icon(id)}</button>`;

const panelButton = (panel: IconName, name: string): Html =>
  html`<button type="button" aria-controls="${panel}" aria-label="${name}" title="${name}">
    ${icon(panel)}
  </button>`;

export function viewerPage(page: ViewerPage): Html {
  const { title, exhibits, assets } = page;
  const pictures = exhibits.filter(({ picture, recording }) => picture && !recording);
  const layout = 2 * pictures.length >= exhibits.length ? 'pictures' : 'list';
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        ${page.isPrivate && html`<meta name="robots" content="noindex" />`}
        <title>${title}</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="${assets}/viewer.css" />
        <script defer src="${assets}/openseadragon.js"></script>
        <script type="module" src="${assets}/viewer.js"></script>
      </head>
      <body data-layout="${layout}">
        <header>
          <h1 dir="auto">${title}</h1>
          ${panelButton('contents', 'Contents')} ${panelButton('details', 'Details')}
          ${button('full-screen', 'Full screen')}
        </header>
        <main>
          <div id="stage">
            <div id="zoom"></div>
            <div id="player">
              ${exhibits.length === 0 && html`<div>There is nothing to show.</div>`}
            </div>
            <div id="notes" tabindex="0"></div>
            <p id="problem" role="alert"></p>
          </div>
          ${contents(page)} ${details(page)}
        </main>
        <footer>
          <p id="label" dir="auto" aria-live="polite"></p>
          <div class="tools">
            ${button('previous', 'Previous')}
            <input id="number" type="number" min="1" aria-label="Go to number" />
            <span id="total"></span>
            ${button('next', 'Next')}
          </div>
          <div class="tools zoom-tools">
            ${button('zoom-out', 'Zoom out')} ${button('zoom-in', 'Zoom in')}
            ${button('fit', 'Show the whole picture')} ${button('rotate', 'Rotate')}
          </div>
        </footer>
      </body>
    </html>`;
}

function contents({ url, exhibits, first, nextCursor, local }: ViewerPage): Html {
  const last = first + exhibits.length - 1;
  const next = nextCursor && `?cursor=${nextCursor}&first=${last + 1}`;
  return html`<nav id="contents" aria-label="Contents">
    ${first > 1 && html`<a href="${local(url)}" data-order="${first - 1}">Earlier</a>`}
    <ol>
      ${exhibits.map((exhibit, at) => partItem(exhibit, first + at, local))}
    </ol>
    ${next && html`<a rel="next" href="${next}" data-order="${last + 1}">More</a>`}
  </nav>`;
}

function details({ title, description, metadata, url }: ViewerPage): Html {
  const fields = metadata.map(
    ({ label, value }) =>
      html`<dt dir="auto">${label}</dt>
        <dd dir="auto">${value}</dd>`,
  );
  return html`<section id="details" aria-label="Details">
    <h2 dir="auto">${title}</h2>
    ${description && html`<p dir="auto">${description}</p>`}
    ${fields.length > 0 && html`<dl>${fields}</dl>`}
    <p><a href="${url}/manifest.json" target="_blank">IIIF manifest</a></p>
    <div id="files"></div>
  </section>`;
}
