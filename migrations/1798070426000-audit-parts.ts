import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key, optional, required } from './columns.js';

export class AuditParts1798070426000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE "audits" ADD COLUMN "pace" text');
    await runner.createTable(
      new Table({
        name: 'audit_parts',
        columns: [
          key('id', 'text'),
          required('audit', 'bigint'),
          required('ordinal', 'integer'),
          required('last_item', 'text'),
          required('bytes_read', 'bigint'),
          required('items', 'text'),
          optional('outcomes', 'text'),
        ],
        indices: [{ name: 'audit_parts_order', columnNames: ['audit', 'ordinal'], isUnique: true }],
        foreignKeys: [
          {
            name: 'audit_parts_audit_fk',
            columnNames: ['audit'],
            referencedTableName: 'audits',
            referencedColumnNames: ['seq'],
            onDelete: 'CASCADE',
          },
        ],
      }),
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('audit_parts');
    await runner.query('ALTER TABLE "audits" DROP COLUMN "pace"');
  }
}
