import { languageOf } from '../../embed/tracks.js';
import { countOf, formatBytes } from '../../platform/text/amounts.js';
import { html, type Html } from '../../platform/text/html.js';
import { isStream, type Exhibit, type Recording } from '../presentation/exhibits.js';
import { icon } from './icons.js';

const ARTWORK_WIDTH = 1080;

/** Makes a URL relative to the page, so that it works under any name of the host. */
export type Local = (url: string) => string;

/**
 * An entry of the contents. When it is chosen, the script puts each child of its template into the
 * element that `data-for` names.
 */
export function partItem(exhibit: Exhibit, number: number, local: Local): Html {
  const { label, picture, recording, files, pagesLeftOut } = exhibit;
  const zoomed = recording ? undefined : picture;
  const main = recording ?? picture ?? files[0];
  const target = zoomed ? `${zoomed.service}/full/max/0/default.jpg` : (main?.url ?? '');
  const zoom =
    zoomed && html`data-service="${local(zoomed.service)}" data-alt="${zoomed.file.alt ?? label}"`;
  const thumbnail =
    exhibit.thumbnail && html`<img src="${local(exhibit.thumbnail)}" alt="" loading="lazy" />`;
  return html`<li value="${number}" ${zoom}>
    <a href="${local(target)}">
      ${thumbnail ?? icon(recording ? 'recording' : 'file')}<span dir="auto">${label}</span>
    </a>
    <template>
      <div data-for="player">
        ${recording ? player(exhibit, recording, local) : !zoomed && downloads(exhibit, local)}
      </div>
      <div data-for="notes">
        ${main?.file.caption && html`<p dir="auto">${main.file.caption}</p>`}
        ${pagesLeftOut > 0 && html`<p>The file has ${countOf(pagesLeftOut, 'more page')}. Download it under Details.</p>`}
      </div>
      <div data-for="files">${downloads(exhibit, local)}</div>
    </template>
  </li>`;
}

function player({ label, picture, subtitles }: Exhibit, recording: Recording, local: Local): Html {
  const url = local(recording.source);
  const artwork = picture && `${local(picture.url)}?width=${ARTWORK_WIDTH}`;
  const source = isStream(recording.file) ? html`data-stream="${url}"` : html`src="${url}"`;
  const common = html`${source} controls preload="metadata" aria-label="${label}"`;
  if (recording.kind === 'audio') {
    return html`${artwork && html`<img src="${artwork}" alt="" />`}
      <h2 dir="auto">${label}</h2>
      <audio ${common}></audio>`;
  }
  const tracks = subtitles.map(
    ({ file, url }) =>
      html`<track
        src="${local(url)}?format=vtt"
        srclang="${languageOf(file.name)?.code ?? 'und'}"
        label="${file.title ?? file.name}"
      />`,
  );
  return html`<video ${common} playsinline ${artwork && html`poster="${artwork}"`}>
    ${tracks}
  </video>`;
}

function downloads({ label, files }: Exhibit, local: Local): Html {
  const items = files.map(
    ({ file, role, url }) =>
      html`<li>
        <a href="${local(url)}?download">${file.name}</a>
        <small>${role && `${role}, `}${formatBytes(file.size)}</small>
      </li>`,
  );
  return html`<h2 dir="auto">${label}</h2>
    <ul>
      ${items}
    </ul>`;
}
