import {
  Table,
  type MigrationInterface,
  type QueryRunner,
  type TableColumnOptions,
  type TableForeignKeyOptions,
} from 'typeorm';
import { key, optional, required } from './columns.js';

const toFile = (table: string): TableForeignKeyOptions => ({
  name: `${table}_file_fk`,
  columnNames: ['file_id'],
  referencedTableName: 'files',
  referencedColumnNames: ['id'],
  onDelete: 'CASCADE',
});

/** A table of what an ingest has read, which goes with that ingest. */
const ofIngest = (name: string, columns: TableColumnOptions[]): Table =>
  new Table({
    name,
    columns: [key('ingest', 'bigint'), ...columns],
    foreignKeys: [
      {
        name: `${name}_ingest_fk`,
        columnNames: ['ingest'],
        referencedTableName: 'ingests',
        referencedColumnNames: ['seq'],
        onDelete: 'CASCADE',
      },
    ],
  });

const tables = [
  new Table({
    name: 'collections',
    columns: [
      key('seq', 'bigint'),
      required('id', 'text'),
      required('kind', 'text'),
      required('title', 'text'),
      optional('description', 'text'),
      required('metadata', 'text'),
      optional('root', 'text'),
      optional('dir', 'text'),
      optional('version', 'bigint'),
      required('revision', 'integer'),
      required('part_count', 'integer'),
      required('file_count', 'integer'),
      optional('source_key', 'text'),
      optional('source', 'text'),
      required('edited', 'text'),
      required('link_salt', 'text'),
      required('search', 'text'),
      required('created_at', 'bigint'),
    ],
    indices: [
      { name: 'collections_id', columnNames: ['id'], isUnique: true },
      { name: 'collections_version', columnNames: ['version'] },
      { name: 'collections_source', columnNames: ['source_key', 'seq'] },
    ],
  }),
  new Table({
    name: 'collection_files',
    columns: [
      key('version', 'bigint'),
      key('path_key', 'text'),
      required('path', 'text'),
      required('file_id', 'text'),
    ],
    indices: [{ name: 'collection_files_file', columnNames: ['file_id', 'version'] }],
    foreignKeys: [toFile('collection_files')],
  }),
  new Table({
    name: 'parts',
    columns: [
      key('version', 'bigint'),
      key('number', 'integer'),
      required('position', 'integer'),
      optional('label', 'text'),
      required('is_container', 'boolean'),
    ],
    indices: [{ name: 'parts_order', columnNames: ['version', 'position'] }],
  }),
  new Table({
    name: 'part_files',
    columns: [
      key('version', 'bigint'),
      key('part', 'integer'),
      key('slot', 'integer'),
      required('file_id', 'text'),
      optional('role', 'text'),
    ],
    indices: [{ name: 'part_files_file', columnNames: ['file_id', 'version'] }],
    foreignKeys: [toFile('part_files')],
  }),
  new Table({ name: 'discarded_versions', columns: [key('version', 'bigint')] }),
  ofIngest('ingest_collections', [
    key('number', 'integer'),
    required('declared', 'text'),
    optional('collection_id', 'text'),
  ]),
  ofIngest('ingest_parts', [
    key('collection', 'integer'),
    key('map', 'integer'),
    key('sort_key', 'text'),
    required('declared', 'text'),
  ]),
  ofIngest('ingest_members', [
    key('collection', 'integer'),
    key('key', 'text'),
    required('file_id', 'text'),
    optional('role', 'text'),
  ]),
];

export class Collections1798070413000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const table of tables) await runner.createTable(table.clone());
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const { name } of tables.toReversed()) await runner.dropTable(name);
  }
}
