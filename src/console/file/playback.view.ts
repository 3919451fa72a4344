import type { FileView, Playback } from '../../files/file-schemas.js';
import type { LibraryPosition } from '../library/library-query.js';
import { address } from '../markup/address.js';
import { linkButton, panel } from '../markup/components.js';
import { actionButton } from '../markup/fields.js';
import { html, onlyFor, type Content } from '../markup/html.js';

const HEADINGS: Record<Playback['status'], string | null> = {
  original: null,
  converted: 'Plays as a copy',
  waiting: 'Not playable yet',
  converting: 'Being converted',
  unavailable: 'Does not play',
};

/** For a card in the library. */
export function playbackNote({ playback, playableUrl, duration }: FileView): Content {
  const isBeingRead = playback?.status === 'waiting' && duration === null;
  if (!playback || playableUrl !== null || isBeingRead) return null;
  return html`<span class="card-facts">${HEADINGS[playback.status]}</span>`;
}

/** Says why browsers are not given the original. */
export function playbackPanel(
  { id, playback }: FileView,
  hasFailed: boolean,
  place: LibraryPosition,
): Content {
  const heading = playback && HEADINGS[playback.status];
  if (!heading) return null;
  const { status, progress, detail } = playback;
  const isComing = status === 'waiting' || status === 'converting';
  const actions = [
    isComing && linkButton('Check again', address(`files/${id}`, place)),
    hasFailed && onlyFor('edit', actionButton('Try again', 'do', 'convert')),
  ];
  return panel(heading, { id: 'playback', actions }, [
    html`<p>${detail}</p>`,
    progress !== null &&
      html`<div class="progress">
        <progress aria-label="Conversion" value="${progress}"></progress>
        <p>${Math.round(progress * 100)}% done</p>
      </div>`,
  ]);
}
