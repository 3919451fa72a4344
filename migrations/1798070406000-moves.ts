import { Table, TableIndex, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key } from './columns.js';

const columns = [
  ['files', 'ingest_id', 'text'],
  ['files', 'found_as', 'text'],
  ['tombstones', 'visibility', 'text'],
  ['tombstones', 'undone', 'boolean'],
] as const;

const filesByIngest = new TableIndex({
  name: 'files_ingest',
  columnNames: ['ingest_id'],
  where: 'ingest_id IS NOT NULL',
});

const entryPaths = new Table({
  name: 'entry_paths',
  columns: [key('ingest', 'bigint'), key('path', 'text')],
  foreignKeys: [
    {
      name: 'entry_paths_ingest_fk',
      columnNames: ['ingest'],
      referencedTableName: 'ingests',
      referencedColumnNames: ['seq'],
      onDelete: 'CASCADE',
    },
  ],
});

export class Moves1798070406000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const [table, column, type] of columns) {
      await runner.query(`ALTER TABLE "${table}" ADD COLUMN "${column}" ${type}`);
    }
    await runner.createIndex('files', filesByIngest.clone());
    await runner.createTable(entryPaths.clone());
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('entry_paths');
    await runner.query('DROP INDEX "files_ingest"');
    for (const [table, column] of columns) {
      await runner.query(`ALTER TABLE "${table}" DROP COLUMN "${column}"`);
    }
  }
}
