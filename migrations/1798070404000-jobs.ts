import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key, required } from './columns.js';

const jobs = new Table({
  name: 'jobs',
  columns: [
    key('id', 'text'),
    required('seq', 'bigint'),
    required('kind', 'text'),
    required('key', 'text'),
    required('group', 'text'),
    required('data', 'text'),
    required('priority', 'integer'),
    required('failures', 'integer'),
    required('run_at', 'bigint'),
  ],
  indices: [
    { name: 'jobs_seq', columnNames: ['seq'], isUnique: true },
    { name: 'jobs_key', columnNames: ['kind', 'key'], isUnique: true },
    { name: 'jobs_order', columnNames: ['kind', 'priority', 'seq'] },
  ],
});

// The queue knows who holds a job. Without these columns, an earlier version that is still running
// on another node can neither take work nor commit it, so no work is done twice.
const claimColumns = [
  ['ingests', 'owner'],
  ['ingests', 'claim'],
  ['batches', 'owner'],
  ['batches', 'claim'],
  ['audits', 'owner'],
] as const;

// Columns are changed in SQL because on SQLite TypeORM would copy each whole table.
export class Jobs1798070404000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(jobs.clone());
    await runner.query('ALTER TABLE "nodes" ADD COLUMN "role" text');
    for (const [table, column] of claimColumns) {
      await runner.query(`ALTER TABLE "${table}" DROP COLUMN "${column}"`);
    }
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const [table, column] of claimColumns) {
      await runner.query(`ALTER TABLE "${table}" ADD COLUMN "${column}" text`);
    }
    await runner.query('ALTER TABLE "nodes" DROP COLUMN "role"');
    await runner.dropTable('jobs');
  }
}
