import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key, optional, required } from './columns.js';

const tables = [
  new Table({
    name: 'uploads',
    columns: [
      key('id', 'text'),
      optional('token_id', 'text'),
      optional('size', 'bigint'),
      required('received', 'bigint'),
      required('options', 'text'),
      optional('metadata', 'text'),
      optional('file_id', 'text'),
      required('expires_at', 'bigint'),
    ],
    indices: [{ name: 'uploads_expiry', columnNames: ['expires_at'] }],
  }),
  new Table({
    name: 'upload_parts',
    columns: [
      key('upload_id', 'text'),
      key('start', 'bigint'),
      required('size', 'bigint'),
      required('key', 'text'),
      required('sha256', 'text'),
    ],
  }),
];

export class Uploads1798070417000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const table of tables) await runner.createTable(table.clone());
    await runner.query('ALTER TABLE "sign_ins" ADD COLUMN "upload_as" text');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "sign_ins" DROP COLUMN "upload_as"');
    await runner.query(
      `UPDATE "loose_keys" SET "state" = 'doomed' WHERE "key" IN (SELECT "key" FROM "upload_parts")`,
    );
    for (const { name } of tables) await runner.dropTable(name);
  }
}
