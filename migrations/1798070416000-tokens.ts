import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key, optional, required } from './columns.js';

const tokens = new Table({
  name: 'tokens',
  columns: [
    key('id', 'text'),
    required('seq', 'bigint'),
    required('digest', 'text'),
    required('name', 'text'),
    required('scope', 'text'),
    optional('max_bytes', 'bigint'),
    optional('visibility', 'text'),
    required('created_at', 'bigint'),
    optional('expires_at', 'bigint'),
  ],
  indices: [
    { name: 'tokens_seq', columnNames: ['seq'], isUnique: true },
    { name: 'tokens_digest', columnNames: ['digest'], isUnique: true },
    { name: 'tokens_expiry', columnNames: ['expires_at'] },
  ],
});

export class Tokens1798070416000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(tokens.clone());
    await runner.query('ALTER TABLE "sign_ins" ADD COLUMN "token_id" text');
  }

  async down(runner: QueryRunner): Promise<void> {
    // Without the column, these would become sessions of the administrator.
    await runner.query('DELETE FROM "sign_ins" WHERE "token_id" IS NOT NULL');
    await runner.query('ALTER TABLE "sign_ins" DROP COLUMN "token_id"');
    await runner.dropTable('tokens');
  }
}
