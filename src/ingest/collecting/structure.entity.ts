import { Column, Entity, ForeignKey, PrimaryColumn } from 'typeorm';
import type { ManifestCollection, ManifestPart } from '../structure.js';

// What an ingest has read of its manifest's structure. The rows stay as long as its entries do,
// since a retry can bring more files.

@Entity('ingest_collections')
export class IngestCollectionRow {
  @ForeignKey('ingests', 'seq', { name: 'ingest_collections_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('integer') number!: number;
  @Column('simple-json') declared!: ManifestCollection;
  /** The collection that it became. */
  @Column('text', { nullable: true }) collectionId!: string | null;
}

/** The map of the parts that stand for unlisted files, whose keys are file ids. */
export const FOLDER_MAP = 0;

export interface RecordedPart extends Pick<ManifestPart, 'label' | 'isContainer' | 'files'> {
  /** It is on a later page of a feed, and so may repeat an episode. */
  mayRepeat?: true;
}

@Entity('ingest_parts')
export class IngestPartRow {
  @ForeignKey('ingests', 'seq', { name: 'ingest_parts_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('integer') collection!: number;
  @PrimaryColumn('integer') map!: number;
  @PrimaryColumn('text') sortKey!: string;
  @Column('simple-json') declared!: RecordedPart;
}

/** The file that parts mean by a key. */
@Entity('ingest_members')
export class IngestMemberRow {
  @ForeignKey('ingests', 'seq', { name: 'ingest_members_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('integer') collection!: number;
  @PrimaryColumn('text') key!: string;
  @Column('text') fileId!: string;
  @Column('text', { nullable: true }) role!: string | null;
}

/** A file that its collection had before the ingest, and that the manifest no longer lists. */
@Entity('dropped_files')
export class DroppedFileRow {
  @ForeignKey('ingests', 'seq', { name: 'dropped_files_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('integer') number!: number;
  @Column('text') fileId!: string;
  @Column('text') path!: string;
}

/** A source or an id that some entry makes private, and with it every other entry of that file. */
@Entity('private_sources')
export class PrivateSourceRow {
  @ForeignKey('ingests', 'seq', { name: 'private_sources_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('text') key!: string;
}
