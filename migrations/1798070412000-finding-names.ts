import type { MigrationInterface, QueryRunner } from 'typeorm';

const COLUMNS = ['name', 'root', 'path'];

export class FindingNames1798070412000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const name of COLUMNS)
      await runner.query(`ALTER TABLE "findings" ADD COLUMN "${name}" text`);
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const name of COLUMNS) await runner.query(`ALTER TABLE "findings" DROP COLUMN "${name}"`);
  }
}
