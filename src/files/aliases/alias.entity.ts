import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';

/** An old address of a file. */
@Entity('aliases')
@Index('aliases_address', ['address', 'host'], { unique: true })
@Index('aliases_query', ['pathKey', 'parameters'], { where: 'path_key IS NOT NULL' })
export class AliasRow {
  /** Order of creation. */
  @PrimaryColumn('bigint') seq!: number;
  /** Path and query in the one form that all their spellings share. */
  @Column('text') address!: string;
  /** The same for the path alone, when there is a query. */
  @Column('text', { nullable: true }) pathKey!: string | null;
  /** How many parameters the query names. */
  @Column('integer') parameters!: number;
  /** Empty for any host. */
  @Column('text') host!: string;
  /** With its query, as it was given. */
  @Column('text') path!: string;

  @Index('aliases_file')
  @ForeignKey('files', 'id', { name: 'aliases_file_fk', onDelete: 'CASCADE' })
  @Column('text')
  fileId!: string;
}
