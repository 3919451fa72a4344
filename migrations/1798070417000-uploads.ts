import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Uploads1798070417000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "sign_ins" ADD COLUMN "upload_as" text');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "sign_ins" DROP COLUMN "upload_as"');
  }
}
