import { groupOf, withGramsOf } from './grams.js';
import { searchTextOf, type SearchedFile } from './search-text.js';

interface SearchRows {
  texts: { seq: number; text: string }[];
  /** Only those that are new or have gained a gram. */
  groups: { number: number; grams: string }[];
}

/** What to store so that these files are found. `stored` are the groups that they are in so far. */
export function searchRowsOf(
  files: (SearchedFile & { id: string; seq: number })[],
  aliases: { fileId: string; address: string }[],
  stored: SearchRows['groups'],
): SearchRows {
  const addresses = new Map(files.map(({ id }): [string, string[]] => [id, []]));
  for (const { fileId, address } of aliases) addresses.get(fileId)?.push(address);
  const texts = files.map((file) => ({
    seq: file.seq,
    text: searchTextOf(file, addresses.get(file.id) ?? []),
  }));

  const textsByGroup = new Map(files.map(({ seq }): [number, string[]] => [groupOf(seq), []]));
  for (const { seq, text } of texts) textsByGroup.get(groupOf(seq))?.push(text);
  const before = new Map(stored.map(({ number, grams }) => [number, grams]));
  const groups = [...textsByGroup]
    .map(([number, added]) => ({ number, grams: withGramsOf(added, before.get(number)) }))
    .filter(({ number, grams }) => grams !== before.get(number))
    // SQLite's index writes a new segment whenever the numbers go back.
    .sort((a, b) => a.number - b.number);
  return { texts, groups };
}
