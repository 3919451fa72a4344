import type { Mapping } from '../manifest.js';
import type { Place } from './survey.js';

// Standards that list files among much else, so that which to take is the user's choice.

const EAD: Mapping = {
  entry: 'dao | daoloc',
  fields: {
    source: '@href',
    title: 'ancestor::*/did/unittitle',
    private: "ancestor-or-self::*[@audience='internal']/@audience",
  },
};

const MODS: Mapping = {
  entry: "location/url[@access='raw object']",
  fields: {
    source: '.',
    title: '../../titleInfo[not(@type)]/title | ../../titleInfo/title',
  },
};

/** The mapping for a surveyed document that has the files of EAD or MODS. */
export function knownMapping(places: Place[]): Mapping | undefined {
  const at = (...ends: string[]): Place[] =>
    places.filter(({ path }) => ends.some((end) => `/${path.join('/')}`.endsWith(`/${end}`)));
  // The MODS inside METS describes the item, and METS lists its files.
  if (at('FLocat/@href').length > 0) return undefined;
  if (at('dao/@href', 'daoloc/@href').length > 0) return EAD;
  const accesses = at('location/url/@access').flatMap(({ samples }) => samples);
  return accesses.includes('raw object') ? MODS : undefined;
}
