import {
  Table,
  type MigrationInterface,
  type QueryRunner,
  type TableForeignKeyOptions,
} from 'typeorm';
import { key, required } from './columns.js';

const goesWith = (
  name: string,
  column: string,
  table: string,
  referenced: string,
): TableForeignKeyOptions => ({
  name,
  columnNames: [column],
  referencedTableName: table,
  referencedColumnNames: [referenced],
  onDelete: 'CASCADE',
});

const tables = [
  new Table({
    name: 'added_files',
    columns: [key('collection', 'bigint'), key('file_id', 'text'), required('revision', 'integer')],
    indices: [{ name: 'added_files_file', columnNames: ['file_id'] }],
    foreignKeys: [
      goesWith('added_files_collection_fk', 'collection', 'collections', 'seq'),
      goesWith('added_files_file_fk', 'file_id', 'files', 'id'),
    ],
  }),
  new Table({
    name: 'private_sources',
    columns: [key('ingest', 'bigint'), key('key', 'text')],
    foreignKeys: [goesWith('private_sources_ingest_fk', 'ingest', 'ingests', 'seq')],
  }),
];

export class PrivateMembers1798070422000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const table of tables) await runner.createTable(table.clone());
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const { name } of tables) await runner.dropTable(name);
  }
}
