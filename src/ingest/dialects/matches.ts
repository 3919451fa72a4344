import type { Mapping, Matches } from '../manifest.js';
import type { Candidate, FieldName } from './dialect.js';

export const noMatches = ({ fields }: Mapping): Matches => ({
  records: 0,
  fields: Object.fromEntries(Object.keys(fields).map((name) => [name, 0])),
});

export function countMatches(matches: Matches, candidate: Candidate): void {
  matches.records += 1;
  for (const [name, count] of Object.entries(matches.fields)) {
    if (candidate[name as FieldName] !== undefined) matches.fields[name] = count + 1;
  }
}

/** A path that finds nothing is most often misspelt. Without records, the entry's path is at fault. */
export const unmatchedFields = ({ records, fields }: Matches): string[] =>
  records === 0 ? [] : Object.keys(fields).filter((name) => fields[name] === 0);
