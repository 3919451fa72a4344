import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key } from './columns.js';

export class Locks1798070424000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(new Table({ name: 'locks', columns: [key('id', 'bigint')] }));
    if (runner.dataSource.options.type !== 'postgres') return;
    await runner.query('ALTER TABLE "locks" SET UNLOGGED');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('locks');
  }
}
