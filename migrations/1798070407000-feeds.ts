import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { key, optional, required } from './columns.js';

const feedPages = new Table({
  name: 'feed_pages',
  columns: [
    key('ingest', 'bigint'),
    key('number', 'integer'),
    optional('link', 'text'),
    optional('url', 'text'),
    optional('spool_key', 'text'),
  ],
  foreignKeys: [
    {
      name: 'feed_pages_ingest_fk',
      columnNames: ['ingest'],
      referencedTableName: 'ingests',
      referencedColumnNames: ['seq'],
      onDelete: 'CASCADE',
    },
  ],
});

const episodes = new Table({
  name: 'episodes',
  columns: [key('source_key', 'text'), required('episode', 'text')],
  indices: [{ name: 'episodes_episode', columnNames: ['episode'] }],
});

export class Feeds1798070407000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(feedPages.clone());
    await runner.createTable(episodes.clone());
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('episodes');
    await runner.dropTable('feed_pages');
  }
}
