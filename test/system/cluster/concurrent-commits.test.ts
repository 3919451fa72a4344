import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { schema } from '../../../dist/src/app/schema.js';
import { ConsoleRepository } from '../../../dist/src/console/console.repository.js';
import { AliasesRepository } from '../../../dist/src/files/aliases/aliases.repository.js';
import { newFileRow } from '../../../dist/src/files/file-rows.js';
import { FilesRepository } from '../../../dist/src/files/files.repository.js';
import { SearchGroups } from '../../../dist/src/files/search/search-groups.js';
import { SearchIndex } from '../../../dist/src/files/search/search-index.js';
import { SearchRepository } from '../../../dist/src/files/search/search.repository.js';
import { openDatabase } from '../../../dist/src/platform/database/open-database.js';
import { startPostgres, type TestPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/service.js';

describeWith('postgres', 'transactions that run at the same time', () => {
  let postgres: TestPostgres;
  let database, files, aliases;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());
  beforeEach(async () => {
    const databaseUrl = await postgres.createDatabase();
    database = await openDatabase({ databaseUrl, dataDir: '' }, schema);
    [files, aliases] = [new FilesRepository(database), new AliasesRepository(database)];
    return () => database.close();
  });

  /** Does the work of a write, and leaves the end of its transaction to the test. */
  function begin(work) {
    return new Promise((resolve, reject) => {
      const writing = database.write(async (tx) => {
        const result = await work(tx);
        tx.beforeCommit(
          () =>
            new Promise<void>((goOn, fail) =>
              resolve({
                result,
                commit: () => (goOn(), writing),
                rollBack: () => (fail(new Error('given up')), writing.catch(() => undefined)),
              }),
            ),
        );
      });
      writing.catch(reject);
    });
  }

  const fileRow = (id) =>
    newFileRow({
      id,
      name: id,
      contentType: 'text/plain',
      size: 0,
      sha256: id,
      modifiedAt: 0,
      root: 'r',
      path: id,
    });
  const append =
    (...ids) =>
    async (tx) => {
      const rows = ids.map(fileRow);
      await files.in(tx).append(rows);
      return rows.map(({ seq }) => seq);
    };
  const aliasRow = (path, seq = 0) => ({
    seq,
    address: path,
    path,
    pathKey: null,
    parameters: 0,
    host: '',
    fileId: 'a',
  });

  describe('numbering rows', () => {
    it('gives each its own numbers without waiting, and settles only when all have ended', async () => {
      const slow = await begin(append('a', 'b'));
      const fast = await begin(append('c'));
      await fast.commit();
      expect([slow.result, fast.result]).toEqual([[1, 2], [3]]);

      const seen = files.settledSeq().then((last) => files.inPlaceBetween(0, last, 10));
      for (let turn = 0; turn < 20; turn++) await files.lastSeq();
      await slow.commit();
      expect((await seen).map(({ id }) => id)).toEqual(['a', 'b', 'c']);
    });

    it.each([5, 2 ** 40])(
      'goes past a row that brought the number %d, for all at once',
      async (seq) => {
        await database.write(append('a'));
        await database.write((tx) => aliases.in(tx).insert([aliasRow('/own', seq)]));
        const paths = ['/1', '/2', '/3', '/4', '/5', '/6'];
        await Promise.all(
          paths.map(async (path) =>
            (await begin((tx) => aliases.in(tx).insert([aliasRow(path)]))).commit(),
          ),
        );
        const [first, ...others] = await aliases.ofFiles(['a']);
        expect(first).toMatchObject({ path: '/own', seq });
        expect(others.map(({ path }) => path).sort()).toEqual(paths);
      },
    );

    it('keeps as many cutover reports as asked, whatever gaps their numbers have', async () => {
      const reports = new ConsoleRepository(database);
      const add = (logName) => (tx) =>
        reports.in(tx).addReport({ logName, result: {}, createdAt: 0 }, 2);
      await database.write(add('first'));
      await database.write(add('second'));
      await (await begin(add('lost'))).rollBack();
      await database.write(add('third'));
      expect((await reports.reports()).map(({ logName }) => logName)).toEqual(['third', 'second']);
    });
  });

  describe('the search index', () => {
    let rows, groups, index;
    beforeEach(() => {
      rows = new SearchRepository(database);
      groups = new SearchGroups(database, rows);
      index = new SearchIndex(rows, groups);
    });

    const add = (id) => async (tx) => {
      await append(id)(tx);
      index.refresh(tx, [id]);
    };
    const renew = () => groups.run({ signal: new AbortController().signal });
    async function found(...words) {
      const all = [];
      for await (const seqs of index.matches(words)) all.push(...seqs);
      return all;
    }

    it('finds neighbours at once and for good, however commits and renewals overlap', async () => {
      const slow = await begin(add('heron'));
      await (await begin(add('quail'))).commit();
      const renewing = await begin((tx) => groups.renewIn(tx, [0]));
      await slow.commit();
      // It must neither wait for the first renewal, nor be overwritten by its older grams.
      await renew();
      expect([await found('heron'), await found('quail')]).toEqual([[1], [2]]);
      await renewing.commit();
      expect([await found('heron'), await found('quail')]).toEqual([[1], [2]]);
      await renew();
      expect([await found('heron'), await found('quail')]).toEqual([[1], [2]]);
      expect(await rows.groupsWith([1], 9, 9)).toEqual([]);
    });

    it('keeps a file whose only neighbour is deleted while it is added', async () => {
      await database.write(add('heron'));
      const adding = await begin(add('quail'));
      await (await begin((tx) => index.remove(tx, [1]))).commit();
      await renew();
      await adding.commit();
      await renew();
      expect([await found('heron'), await found('quail')]).toEqual([[], [2]]);
    });

    it('has the words of both when two writes change one file', async () => {
      await database.write(add('a'));
      const naming = await begin(async (tx) => {
        await files.in(tx).update('a', { title: 'heron' });
        index.refresh(tx, ['a']);
      });
      const aliasing = begin(async (tx) => {
        await aliases.in(tx).insert([aliasRow('/quail')]);
        index.refresh(tx, ['a']);
      });
      await eventually(
        async () =>
          (await database.manager.query('SELECT 1 FROM pg_locks WHERE NOT granted')).length,
      );
      await naming.commit();
      await (await aliasing).commit();
      expect(await found('heron', 'quail')).toEqual([1]);
    });
  });
});
