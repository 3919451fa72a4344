import {
  Table,
  TableIndex,
  type MigrationInterface,
  type QueryRunner,
  type TableIndexOptions,
} from 'typeorm';
import { key, required } from './columns.js';
import {
  fold,
  gramsOfTexts,
  GROUP_SIZE,
  naturalKey,
  searchTextOf,
  type SearchedFile,
} from './search-rows.js';

const tables = [
  new Table({ name: 'search_texts', columns: [key('seq', 'bigint'), required('text', 'text')] }),
  new Table({
    name: 'search_groups',
    columns: [key('number', 'bigint'), required('grams', 'text')],
  }),
];

const indexes: [table: string, index: TableIndexOptions][] = [
  ['files', { name: 'files_by_name', columnNames: ['name_key', 'seq'] }],
  ['files', { name: 'files_by_time', columnNames: ['modified_at', 'seq'] }],
  ['files', { name: 'files_by_creation', columnNames: ['created_at', 'seq'] }],
  ['files', { name: 'files_private', columnNames: ['seq'], where: "visibility = 'private'" }],
  [
    'entries',
    {
      name: 'entries_known_file',
      columnNames: ['ingest', 'file_id'],
      where: "status IN ('updated', 'unchanged')",
    },
  ],
];

const ADD = 'INSERT INTO search_index (rowid, grams) VALUES (new.number, new.grams);';
const REMOVE = `INSERT INTO search_index (search_index, rowid, grams) VALUES ('delete', old.number, old.grams);`;

/** Either follows `search_groups` by itself, so copying that table's rows builds it too. */
const INVERTED_INDEX = {
  sqlite: [
    `CREATE VIRTUAL TABLE search_index
     USING fts5(grams, content = '', detail = none, columnsize = 0, tokenize = ascii)`,
    `CREATE TRIGGER search_group_added AFTER INSERT ON search_groups BEGIN ${ADD} END`,
    `CREATE TRIGGER search_group_changed AFTER UPDATE ON search_groups BEGIN ${REMOVE} ${ADD} END`,
    `CREATE TRIGGER search_group_removed AFTER DELETE ON search_groups BEGIN ${REMOVE} END`,
  ],
  // It needs no extension. Every search reads the whole pending list, so that is kept short.
  postgres: [
    `CREATE INDEX search_index ON search_groups
     USING gin ((string_to_array(grams, ' ')::integer[])) WITH (gin_pending_list_limit = 512)`,
  ],
};

/** Whole groups, and few enough for very long titles. */
const FILES_AT_ONCE = 8 * GROUP_SIZE;

const isPostgres = (runner: QueryRunner): boolean => runner.dataSource.options.type === 'postgres';

export class Search1798070418000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "files" RENAME COLUMN "search" TO "name_key"');
    for (const table of tables) await runner.createTable(table.clone());
    for (const statement of INVERTED_INDEX[isPostgres(runner) ? 'postgres' : 'sqlite']) {
      await runner.query(statement);
    }
    await indexFiles(runner);
    await foldCollections(runner);
    for (const [table, index] of indexes) await runner.createIndex(table, new TableIndex(index));

    // Version 0.1.0 did not mark files with their ingest. An id may since have gone to another file.
    await runner.query(
      `UPDATE files SET ingest_id = ingests.id
       FROM entries JOIN ingests ON ingests.seq = entries.ingest
       WHERE entries.status = 'created' AND entries.file_id = files.id
         AND files.ingest_id IS NULL AND files.source IS NOT NULL
         AND files.created_at BETWEEN ingests.created_at
                                  AND COALESCE(ingests.finished_at, files.created_at)`,
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const [, { name = '' }] of indexes) await runner.query(`DROP INDEX "${name}"`);
    for (const { name } of tables) await runner.query(`DROP TABLE "${name}"`);
    if (!isPostgres(runner)) await runner.query('DROP TABLE search_index');
    await runner.query('ALTER TABLE "files" RENAME COLUMN "name_key" TO "search"');
    await runner.query(`UPDATE files SET search = LOWER(name || ' ' || COALESCE(title, ''))`);
  }
}

async function indexFiles(runner: QueryRunner): Promise<void> {
  const [{ last }] = await runner.sql<
    [{ last: number | null }]
  >`SELECT MAX(seq) AS last FROM files`;
  for (let from = 0; from <= (last ?? -1); from += FILES_AT_ONCE) {
    const to = from + FILES_AT_ONCE - 1;
    const files = await runner.sql<SearchedFile[]>`
      SELECT id, seq, name, title, alt, caption, source, source_key AS "sourceKey", path
      FROM files WHERE seq BETWEEN ${from} AND ${to}`;
    if (files.length === 0) continue;
    const aliases = await runner.sql<{ fileId: string; address: string }[]>`
      SELECT file_id AS "fileId", host || aliases.path AS address
      FROM files JOIN aliases ON file_id = id WHERE files.seq BETWEEN ${from} AND ${to}`;
    const addresses = new Map(files.map(({ id }): [string, string[]] => [id, []]));
    for (const { fileId, address } of aliases) addresses.get(fileId)?.push(address);
    const texts = files.map((file): Pair => [
      file.seq,
      searchTextOf(file, addresses.get(file.id) ?? []),
    ]);
    const groups: Pair[] = [];
    for (let number = from / GROUP_SIZE; number * GROUP_SIZE <= to; number += 1) {
      const own = texts.filter(([seq]) => Math.floor(seq / GROUP_SIZE) === number);
      if (own.length > 0) groups.push([number, gramsOfTexts(own.map(([, text]) => text))]);
    }
    const names = files.map(({ seq, name }): Pair => [seq, naturalKey(name)]);
    await withPairs(runner, texts, (values) => `INSERT INTO search_texts ${values}`);
    await withPairs(runner, groups, (values) => `INSERT INTO search_groups ${values}`);
    await withPairs(
      runner,
      names,
      (values) => `UPDATE files SET name_key = given.column2 FROM (${values}) AS given
                   WHERE seq = given.column1 AND seq BETWEEN ${from} AND ${to}`,
    );
  }
}

/** Their search text is folded already, but by fewer rules. */
async function foldCollections(runner: QueryRunner): Promise<void> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const rows: { seq: number; search: string }[] = await runner.sql`
      SELECT seq, search FROM collections WHERE seq > ${after} ORDER BY seq LIMIT 100`;
    for (const { seq, search } of rows.filter((row) => fold(row.search) !== row.search)) {
      await runner.sql`UPDATE collections SET search = ${fold(search)} WHERE seq = ${seq}`;
    }
    after = rows.at(-1)?.seq;
  }
}

type Pair = [number, string];

/** Runs a statement that has a `VALUES` list in it. */
async function withPairs(
  runner: QueryRunner,
  pairs: Pair[],
  statement: (values: string) => string,
): Promise<void> {
  const parameter = (at: number): string => runner.dataSource.driver.createParameter('', at);
  const rows = pairs.map(
    (_, at) => `(CAST(${parameter(2 * at)} AS bigint), ${parameter(2 * at + 1)})`,
  );
  await runner.query(statement(`VALUES ${rows.join()}`), pairs.flat());
}
