import { TableIndex, type MigrationInterface, type QueryRunner } from 'typeorm';

const moving = { name: 'batches_moving', columnNames: ['ingest'], where: 'bytes_moving > 0' };
/** No query needs it, and PostgreSQL could take it to go through every batch in order. */
const order = { name: 'batches_order', columnNames: ['first_ordinal', 'ingest'] };

export class MovingBatches1798070427000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`DROP INDEX "${order.name}"`);
    await runner.createIndex('batches', new TableIndex(moving));
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(`DROP INDEX "${moving.name}"`);
    await runner.createIndex('batches', new TableIndex(order));
  }
}
