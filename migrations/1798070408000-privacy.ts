import {
  Table,
  TableIndex,
  type MigrationInterface,
  type QueryRunner,
  type TableIndexOptions,
} from 'typeorm';
import { key, required } from './columns.js';

const columns = [
  ['files', 'former_sha256'],
  ['files', 'overruled_sha256'],
  ['tombstones', 'former_sha256'],
] as const;

const indexes: [table: string, index: TableIndexOptions][] = [
  ['files', { name: 'files_content', columnNames: ['size', 'sha256', 'visibility'] }],
  ['files', { name: 'files_name', columnNames: ['name'] }],
  [
    'files',
    { name: 'files_former', columnNames: ['former_sha256'], where: 'former_sha256 IS NOT NULL' },
  ],
  [
    'files',
    {
      name: 'files_overruled',
      columnNames: ['overruled_sha256'],
      where: 'overruled_sha256 IS NOT NULL',
    },
  ],
  ['tombstones', { name: 'tombstones_content', columnNames: ['visibility', 'sha256'] }],
  ['tombstones', { name: 'tombstones_former', columnNames: ['visibility', 'former_sha256'] }],
];

const droppedFiles = new Table({
  name: 'dropped_files',
  columns: [
    key('ingest', 'bigint'),
    key('number', 'integer'),
    required('file_id', 'text'),
    required('path', 'text'),
  ],
  foreignKeys: [
    {
      name: 'dropped_files_ingest_fk',
      columnNames: ['ingest'],
      referencedTableName: 'ingests',
      referencedColumnNames: ['seq'],
      onDelete: 'CASCADE',
    },
  ],
});

export class Privacy1798070408000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const [table, column] of columns) {
      await runner.query(`ALTER TABLE "${table}" ADD COLUMN "${column}" text`);
    }
    for (const [table, index] of indexes) await runner.createIndex(table, new TableIndex(index));
    await runner.createTable(droppedFiles.clone());

    const origin = runner.dataSource.options.type === 'postgres' ? 'origin::json' : 'origin';
    await runner.query(
      `UPDATE files
       SET overruled_sha256 = ${origin} ->> 'sha256',
           former_sha256 = CASE WHEN rendition_of IS NULL THEN ${origin} ->> 'sha256' END
       WHERE edited LIKE '%"content"%' AND ${origin} ->> 'sha256' <> sha256`,
    );

    // Version 0.1.0 did not record who made a file private. But `edited` was null until the API
    // first changed a file, so only these can have been made private by hand.
    await runner.query(
      `UPDATE files
       SET edited = CASE edited WHEN '[]' THEN '["visibility"]'
                    ELSE '["visibility",' || substr(edited, 2) END
       WHERE visibility = 'private' AND rendition_of IS NULL
         AND edited LIKE '[%' AND edited NOT LIKE '%"visibility"%'`,
    );
    // Nor did it record whether a deleted file was private, so each may have been.
    await runner.query(`UPDATE tombstones SET visibility = 'private' WHERE undone IS NULL`);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('dropped_files');
    for (const [, { name = '' }] of indexes) await runner.query(`DROP INDEX "${name}"`);
    for (const [table, column] of columns) {
      await runner.query(`ALTER TABLE "${table}" DROP COLUMN "${column}"`);
    }
  }
}
