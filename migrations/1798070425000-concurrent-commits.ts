import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key } from './columns.js';

const numbered = [
  'files',
  'aliases',
  'ingests',
  'audits',
  'collections',
  'tokens',
  'cutover_reports',
];

const tables = [
  new Table({ name: 'recent_commits', columns: [key('id', 'text')] }),
  new Table({
    name: 'stale_search_groups',
    columns: [key('number', 'bigint'), key('commit_id', 'text')],
  }),
];

const isPostgres = (runner: QueryRunner): boolean => runner.dataSource.options.type === 'postgres';

export class ConcurrentCommits1798070425000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const table of tables) await runner.createTable(table.clone());
    for (const table of isPostgres(runner) ? numbered : []) {
      await runner.query(`CREATE SEQUENCE ${table}_numbers`);
      await runner.query(`SELECT setval('${table}_numbers', MAX(seq)) FROM ${table}`);
    }
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const { name } of tables) await runner.dropTable(name);
    for (const table of isPostgres(runner) ? numbered : []) {
      await runner.query(`DROP SEQUENCE ${table}_numbers`);
    }
  }
}
