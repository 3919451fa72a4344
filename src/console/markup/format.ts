const dateAndTime = new Intl.DateTimeFormat('en-GB', {
  dateStyle: 'medium',
  timeStyle: 'short',
  timeZone: 'UTC',
});

/** Rounds down, so that 100% means all. */
export const formatShare = (part: number, whole: number): string =>
  `${whole === 0 ? 0 : Math.floor((part * 1000) / whole) / 10}%`;

export const formatTime = (iso: string): string => `${dateAndTime.format(new Date(iso))} UTC`;

/** For lists, where one huge title would bury the rest. */
export const clipped = (text: string): string => text.replace(/^(.{300}).+/su, '$1…');

/** `source_not_found` becomes "Source not found". */
export const inWords = (code: string): string =>
  code.replaceAll('_', ' ').replace(/^./, (letter) => letter.toUpperCase());
