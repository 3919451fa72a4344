import { html, type Html } from '../../platform/text/html.js';

const PATHS = {
  previous: 'M15 5l-7 7 7 7',
  next: 'M9 5l7 7-7 7',
  'zoom-in': 'M5 12h14M12 5v14',
  'zoom-out': 'M5 12h14',
  fit: 'M4 3h16v18H4zM9 8h6v8H9z',
  rotate: 'M20 4v5h-5M19.5 9A8 8 0 1 0 20 13',
  'full-screen': 'M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5',
  contents: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z',
  details: 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 11v5M12 8v.01',
  recording: 'M7 4v16l13-8z',
  file: 'M6 3h8l5 5v13H6zM14 3v5h5',
};

export type IconName = keyof typeof PATHS;

export const icon = (name: IconName): Html =>
  html`<svg viewBox="0 0 24 24" aria-hidden="true"><path d="${PATHS[name]}" /></svg>`;
