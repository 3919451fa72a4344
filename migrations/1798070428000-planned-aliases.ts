import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key, required } from './columns.js';

const plannedAliases = new Table({
  name: 'planned_aliases',
  columns: [key('ingest', 'bigint'), key('alias', 'text'), required('claimant', 'text')],
  foreignKeys: [
    {
      name: 'planned_aliases_ingest_fk',
      columnNames: ['ingest'],
      referencedTableName: 'ingests',
      referencedColumnNames: ['seq'],
      onDelete: 'CASCADE',
    },
  ],
});

export class PlannedAliases1798070428000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(plannedAliases.clone());
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('planned_aliases');
  }
}
