import { afterAll, beforeAll, expect, it } from 'vitest';
import { schema } from '../../../../dist/src/app/schema.js';
import { newFileRow } from '../../../../dist/src/files/file-rows.js';
import { FilesRepository } from '../../../../dist/src/files/files.repository.js';
import { FileFinder } from '../../../../dist/src/files/search/file-finder.js';
import { FilePositionsRepository } from '../../../../dist/src/files/search/file-positions.repository.js';
import { SearchGroups } from '../../../../dist/src/files/search/search-groups.js';
import { SearchIndex } from '../../../../dist/src/files/search/search-index.js';
import { SearchRepository } from '../../../../dist/src/files/search/search.repository.js';
import { openDatabase } from '../../../../dist/src/platform/database/open-database.js';
import { databaseUrlFor } from '../../../support/engine.js';
import { scratchDirectory } from '../../../support/scratch.js';
import { eventually } from '../../../support/service.js';

// More files than one query looks at, so that every way to find them is taken.
const files = Array.from({ length: 5600 }, (_, n) =>
  newFileRow({
    id: `f${n}`,
    name: `${String((n * 7919) % 1000).padStart(3, '0')}-${n % 40 ? 'common' : 'rare'}.jpg`,
    title: { 777: '東京の猫', 3000: `${'long '.repeat(49_000)}needle` }[n] ?? null,
    contentType: n % 900 ? 'image/jpeg' : 'video/mp4',
    visibility: n % 70 ? 'public' : 'private',
    ingestId: n < 5300 ? 'large' : 'small',
    size: n % 11,
    sha256: 'ab',
    modifiedAt: ((n * 31) % 500) - 100,
    createdAt: n % 3000,
  }),
);

let database, finder, searches, groups, index;
beforeAll(async () => {
  const dataDir = scratchDirectory();
  database = await openDatabase({ dataDir, databaseUrl: await databaseUrlFor(dataDir) }, schema);
  searches = new SearchRepository(database);
  groups = new SearchGroups(database, searches);
  index = new SearchIndex(searches, groups);
  finder = new FileFinder(new FilePositionsRepository(database), index, null);
  const add = (some) =>
    database.write(async (tx) => {
      await new FilesRepository(database).in(tx).append(some);
      index.refresh(
        tx,
        some.map(({ id }) => id),
      );
    });
  // So many are grouped without any job, and the last few stay stale.
  await add(files.slice(0, 5000));
  await eventually(async () => (await searches.staleGroups(0, 1)).length === 0);
  await add(files.slice(5000));
});
afterAll(() => database.close());

const filters = [
  [{}, () => true],
  [{ q: 'common' }, ({ name }) => name.includes('common')],
  [{ q: 'rare', visibility: 'public' }, ({ seq }) => seq % 40 === 1 && seq % 70 !== 1],
  [{ q: 'RARE 0.' }, () => false],
  [{ q: 'ra 20' }, ({ name }) => name.includes('ra') && name.includes('20')],
  [{ q: '猫' }, ({ id }) => id === 'f777'],
  [{ q: 'needle' }, ({ id }) => id === 'f3000'],
  [{ type: 'video' }, ({ contentType }) => contentType === 'video/mp4'],
  [{ q: 'j', visibility: 'private' }, ({ visibility }) => visibility === 'private'],
  [{ ingest: 'large', type: 'video' }, ({ seq }) => seq % 900 === 1 && seq < 5300],
  [{ ingest: 'small', q: 'rare' }, ({ seq }) => seq % 40 === 1 && seq > 5300],
];

it.each(['name', '-size', 'modifiedAt', '-createdAt', undefined])(
  'gives by %s what going through every file gives',
  async (sort) => {
    const key = sort?.replace('-', '') ?? 'seq';
    const sorted = files.toSorted((a, b) => (a[key] < b[key] ? -1 : a[key] > b[key] ? 1 : 0));
    if (!sort || sort.startsWith('-')) sorted.reverse();
    for (const [options, passes] of filters) {
      const wanted = sorted.filter(passes).map(({ seq }) => seq);
      const limit = Math.max(3, Math.ceil(wanted.length / 2.5));
      const found = [];
      let cursor;
      do {
        const page = await finder.page({ ...options, sort, limit, cursor });
        found.push(...page.items);
        cursor = page.nextCursor ?? undefined;
      } while (cursor);
      expect(found.join(), JSON.stringify(options)).toBe(wanted.join());
    }
  },
);

it('reads the texts of no group but those that the index names', async () => {
  expect(await groups.findWork()).toHaveLength(1);
  await groups.run({ signal: new AbortController().signal });
  expect(await groups.findWork()).toEqual([]);
  const read = [];
  const watched = Object.create(searches);
  watched.withWords = (seqs) => (read.push(...seqs), []);
  for (const word of ['nowhere', 'q', 'mj', '犬', '京東', '東京']) {
    for await (const none of new SearchIndex(watched).matches([word])) void none;
  }
  expect([read.length, read.includes(778)]).toEqual([32, true]);
});
