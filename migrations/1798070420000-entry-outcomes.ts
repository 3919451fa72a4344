import type { MigrationInterface, QueryRunner } from 'typeorm';

const COLUMNS = ['aliases', 'status_before'];

export class EntryOutcomes1798070420000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const name of COLUMNS) {
      await runner.query(`ALTER TABLE "entries" ADD COLUMN "${name}" text`);
    }
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const name of COLUMNS) await runner.query(`ALTER TABLE "entries" DROP COLUMN "${name}"`);
  }
}
