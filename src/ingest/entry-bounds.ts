import { detailFields, detailNames, MAX_DETAIL_CHARACTERS } from '../files/file-details.js';
import type { Note } from '../platform/errors/note.js';
import type { ManifestEntry } from './manifest.js';

// The reader takes values of megabytes. What is kept of an entry must fit a page of a list.

/** For every value but the descriptive ones. */
const MAX_SHORT_CHARACTERS = 10_000;
/** Below `MAX_SHORT_CHARACTERS`, so that a shortened source is refused and never looked for. */
export const MAX_SOURCE_CHARACTERS = 8000;
const MAX_RENDITIONS = 200;
const MAX_RENDITION_NAME = 255;
const MAX_BELIEVED_BYTES = 2 ** 40;
const TEXT_FIELDS = [
  'source',
  'id',
  'name',
  ...detailNames,
  'type',
  'alias',
  'path',
  'base',
  'guid',
] as const;

/** Cuts an entry down to what is kept of it, and gives a warning for each cut. */
export function boundEntry(entry: ManifestEntry): Note[] {
  const cuts: Note[] = [];
  for (const field of TEXT_FIELDS) {
    const value = entry[field];
    const most = field in detailFields ? MAX_DETAIL_CHARACTERS : MAX_SHORT_CHARACTERS;
    if (value === undefined || value.length <= most) continue;
    entry[field] = value.slice(0, most).replace(/[\ud800-\udbff]$/, '');
    const detail = `The ${field} has ${value.length} characters, and was cut to ${most}.`;
    cuts.push({ code: 'value_shortened', detail });
  }
  // An address of this length is refused as an alias, with a warning of its own.
  entry.pages &&= entry.pages.map((page) => page.slice(0, MAX_SHORT_CHARACTERS));
  if (entry.renditions) {
    const named = entry.renditions;
    const possible = named.filter((name) => name.length <= MAX_RENDITION_NAME);
    entry.renditions = possible.slice(0, MAX_RENDITIONS);
    const leftOut = named.length - entry.renditions.length;
    if (leftOut > 0) {
      const detail = `${leftOut} resized copies were left out. A picture can have ${MAX_RENDITIONS}, with names of up to ${MAX_RENDITION_NAME} characters.`;
      cuts.push({ code: 'renditions_left_out', detail });
    }
  }
  if (cuts.length > 0) entry.warnings = [...(entry.warnings ?? []), ...cuts];
  return cuts;
}

/** What an entry adds to the total until it is read. Absurd sizes would overflow the sum. */
export const expectedBytes = ({ size = 0 }: ManifestEntry): number =>
  size <= MAX_BELIEVED_BYTES ? size : 0;
