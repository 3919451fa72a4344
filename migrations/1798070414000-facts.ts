import { TableIndex, type MigrationInterface, type QueryRunner } from 'typeorm';

/**
 * SQLite adds a foreign key without rebuilding the table only in this form. TypeORM finds a key's
 * name there only in the other form, which the comment gives it.
 */
const COPY_FOREIGN_KEY = `CONSTRAINT "files_copy_fk" REFERENCES "blobs" ("key")
  /* CONSTRAINT "files_copy_fk" FOREIGN KEY ("copy_key") REFERENCES "blobs" */ ON UPDATE CASCADE`;

const columns = [
  ['duration', 'double precision'],
  ['pages', 'integer'],
  ['facts', 'text'],
  ['facts_due', 'bigint'],
  ['copy', 'text'],
  ['copy_key', `text ${COPY_FOREIGN_KEY}`],
  ['copy_due', 'bigint'],
] as const;

const indexes = ['facts_due', 'copy_key', 'copy_due'].map(
  (column) =>
    new TableIndex({
      name: `files_${column}`,
      columnNames: [column],
      where: `${column} IS NOT NULL`,
    }),
);

const TYPES = ['video/%', 'audio/%', 'image/tiff%', 'application/pdf%', 'application/ogg%']
  .concat('application/mxf%', 'application/%mpegurl%', 'application/vnd.ms-asf%')
  .concat('application/vnd.rn-realmedia%');

export class Facts1798070414000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    for (const [column, type] of columns) {
      await runner.query(`ALTER TABLE "files" ADD COLUMN "${column}" ${type}`);
    }
    await runner.query(
      `UPDATE files SET facts_due = 0
       WHERE ${TYPES.map((type) => `content_type LIKE '${type}'`).join(' OR ')}
          OR (content_type LIKE 'image/%' AND content_type NOT LIKE 'image/svg%' AND width IS NULL)`,
    );
    for (const index of indexes) await runner.createIndex('files', index.clone());
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const { name = '' } of indexes) await runner.query(`DROP INDEX "${name}"`);
    for (const [column] of columns) {
      await runner.query(`ALTER TABLE "files" DROP COLUMN "${column}"`);
    }
  }
}
