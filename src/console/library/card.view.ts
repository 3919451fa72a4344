import type { FileView } from '../../files/file-schemas.js';
import { formatBytes } from '../../platform/text/amounts.js';
import { playbackNote } from '../file/playback.view.js';
import { clipped } from '../markup/format.js';
import { html, type Content, type Html } from '../markup/html.js';
import { icon, type IconName } from '../markup/icons.js';

/** Fills the last row whether there are two, three, four, five or six columns. */
export const CARDS_PER_PAGE = 60;

/** The name of a file's checkbox is this and its id. */
export const CHOSEN = 'file:';

export const chosenIds = (values: object): string[] =>
  Object.keys(values).flatMap((name) => (name.startsWith(CHOSEN) ? name.slice(CHOSEN.length) : []));

export interface Card {
  file: FileView;
  symbol: IconName;
  thumbnail: string | null;
}

/** Tells apart the many files of an archive that have one name. */
function whereaboutsOf({ root, path, collections }: FileView): Content {
  const titles = collections.map(({ title }) => title).join(', ');
  return [titles, root && `${root}:${path?.replace(/[^/]*$/, '') ?? ''}`].map(
    (line) =>
      line &&
      html`<span class="card-facts"
        ><span class="card-name" title="${clipped(line)}">${clipped(line)}</span></span
      >`,
  );
}

/** `control` is the input that chooses it. */
export const fileCard = ({ file, symbol, thumbnail }: Card, control: Html): Html =>
  html`<label class="card">
    ${control}
    <span class="thumbnail ${symbol}">
      ${icon(symbol)} ${thumbnail && html`<img src="${thumbnail}" alt="" loading="lazy" />`}
    </span>
    <span class="card-title">${clipped(file.title || file.name)}</span>
    <span class="card-facts">
      <span class="card-name">${file.title ? file.name : file.contentType}</span>
      <span>${formatBytes(file.size)}</span>
    </span>
    ${whereaboutsOf(file)} ${playbackNote(file)}
    ${file.visibility === 'private' && html`<span class="badge">${icon('lock')}Private</span>`}
  </label>`;
