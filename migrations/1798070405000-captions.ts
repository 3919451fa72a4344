import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Captions1798070405000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "files" ADD COLUMN "caption" text');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "files" DROP COLUMN "caption"');
  }
}
