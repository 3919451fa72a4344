import { html, type Html } from './html.js';

/** Outlines on a grid of 24. */
const outlines = {
  alert: 'M12 3.5 2.5 20h19zM12 10v4.5M12 17.3v.2',
  audio:
    'M9 17.5V6l10-2v11.5M9 17.5a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0zM19 15.5a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0z',
  back: 'm14 6-6 6 6 6',
  book: 'M12 6.5C10 5 7 4.5 3.5 5v13.5c3.5-.5 6.5 0 8.5 1.5 2-1.5 5-2 8.5-1.5V5C17 4.5 14 5 12 6.5zM12 6.5V20',
  check: 'm5 12.5 4.5 4.5L19 7.5',
  code: 'm8 7-5 5 5 5M16 7l5 5-5 5M13.5 5l-3 14',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  document: 'M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 16.5h6',
  download: 'M12 4v11m-4.5-4.5L12 15l4.5-4.5M4 16v4h16v-4',
  file: 'M6 3h8l5 5v13H6zM14 3v5h5',
  image: 'M3.5 4.5h17v15h-17zM4 17l5-5.5 4 4 2.5-2.5 4.5 4.5M15.5 9v.1',
  ingest: 'M12 3v10M8 9l4 4 4-4M3.5 13v7h17v-7M3.5 15.5H8l1 1.5h6l1-1.5h4.5',
  info: 'M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0zM12 11v5.5M12 7.8V8',
  key: 'M11.5 16a4 4 0 1 1-8 0 4 4 0 0 1 8 0zM10.4 13.1 19.5 4M16 7.5l3 3M13.5 10l2 2',
  library: 'M4 4h6.5v6.5H4zM13.5 4H20v6.5h-6.5zM4 13.5h6.5V20H4zM13.5 13.5H20V20h-6.5z',
  lock: 'M5.5 11h13v9h-13zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11',
  audit: 'M12 3 4.5 6v6c0 4.5 3 7.5 7.5 9 4.5-1.5 7.5-4.5 7.5-9V6zM8.8 12l2.3 2.3 4.2-4.5',
  retry: 'M19.5 12a7.5 7.5 0 1 1-2.6-5.7L19.5 9M19.5 4v5h-5',
  route: 'M4 8h15m-4-4 4 4-4 4M20 16H5m4-4-4 4 4 4',
  search: 'M17 10.5a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0zM15.5 15.5 20 20',
  signOut: 'M10 4H4.5v16H10M10 12h10m-4-4 4 4-4 4',
  trash: 'M4 7h16M9.5 7V4h5v3M6 7l1 13h10l1-13M10 11v5M14 11v5',
  upload: 'M12 15V4M7.5 8.5 12 4l4.5 4.5M4 16v4h16v-4',
  video: 'M3.5 5h17v14h-17zM10 9v6l5-3z',
};

export type IconName = keyof typeof outlines;

export const icon = (name: IconName): Html =>
  html`<svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d="${outlines[name]}" />
  </svg>`;
