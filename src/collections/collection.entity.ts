import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';

export interface MetadataField {
  label: string;
  value: string;
}

/** What both a manifest and the API can set. */
export type EditableField = 'title' | 'description' | 'metadata' | 'order';

/** The manifest that last wrote a collection, by which a later run finds it again. */
export interface CollectionSource {
  /** A digest of its URL, or of its identifier in an OAI-PMH response. */
  address: string | null;
  /** The root and folder that its sources are relative to. */
  place: string;
  /** Its file name or URL, if one was given. */
  name: string | null;
  /** The title that it declared. */
  title: string | null;
  fileCount: number;
  firstFileId: string;
  firstPath: string;
  isFromRoot: boolean;
  isInPlace: boolean;
  /** It ran with `visibility=private`. */
  isPrivate?: true;
  ingestId: string;
  /** When that ingest was started. */
  startedAt: number;
  /** The ingest that made the collection, until another one changes it. */
  createdBy?: string;
}

@Entity('collections')
@Index('collections_source', ['sourceKey', 'seq'])
export class CollectionRow {
  /** Order of creation. */
  @PrimaryColumn('bigint') seq!: number;
  @Index('collections_id', { unique: true }) @Column('text') id!: string;
  /** `gallery`, or the dialect of its manifest. */
  @Column('text') kind!: string;
  @Column('text') title!: string;
  @Column('text', { nullable: true }) description!: string | null;
  @Column('simple-json') metadata!: MetadataField[];
  @Column('text', { nullable: true }) root!: string | null;
  @Column('text', { nullable: true }) dir!: string | null;

  /**
   * The key of its files and parts. An ingest writes a new version beside this one, in many short
   * transactions, and then switches. `null` after an undo: the row then only keeps the id.
   */
  @Index('collections_version') @Column('bigint', { nullable: true }) version!: number | null;
  /** Counts changes to its parts. An ingest notices one that came while it worked, and a link its age. */
  @Column('integer') revision!: number;
  @Column('integer') partCount!: number;
  @Column('integer') fileCount!: number;

  @Column('text', { nullable: true }) sourceKey!: string | null;
  @Column('simple-json', { nullable: true }) source!: CollectionSource | null;
  /** What was changed through the API, which a manifest then leaves alone. */
  @Column('simple-json') edited!: EditableField[];
  /** Part of every link's signature, so changing it revokes them. */
  @Column('text') linkSalt!: string;
  /** The title, description, metadata and folder, folded for searching. */
  @Column('text') search!: string;
  @Column('bigint') createdAt!: number;
}

/** A collection that has not been undone. */
export type Collection = CollectionRow & { version: number };

/** Each file of a collection, once, whether or not a part names it. */
@Entity('collection_files')
@Index('collection_files_file', ['fileId', 'version'])
export class CollectionFileRow {
  @PrimaryColumn('bigint') version!: number;
  @PrimaryColumn('text') pathKey!: string;
  /** Relative to the manifest, and not encoded. */
  @Column('text') path!: string;

  @ForeignKey('files', 'id', { name: 'collection_files_file_fk', onDelete: 'CASCADE' })
  @Column('text')
  fileId!: string;
}

/** A page, an episode or a picture. It goes when its last file does. */
@Entity('parts')
@Index('parts_order', ['version', 'position'])
export class PartRow {
  @PrimaryColumn('bigint') version!: number;
  /** Stays when the part is moved. */
  @PrimaryColumn('integer') number!: number;
  /** Unique and ascending, with gaps. */
  @Column('integer') position!: number;
  @Column('text', { nullable: true }) label!: string | null;
  /** Its files stand for several other parts, as a PDF of a whole book does. */
  @Column('boolean') isContainer!: boolean;
}

@Entity('part_files')
@Index('part_files_file', ['fileId', 'version'])
export class PartFileRow {
  @PrimaryColumn('bigint') version!: number;
  /** The part's `number`. */
  @PrimaryColumn('integer') part!: number;
  @PrimaryColumn('integer') slot!: number;

  @ForeignKey('files', 'id', { name: 'part_files_file_fk', onDelete: 'CASCADE' })
  @Column('text')
  fileId!: string;

  @Column('text', { nullable: true }) role!: string | null;
}

/** A file that a later ingest brought. While it is private, older links do not open it. */
@Entity('added_files')
@Index('added_files_file', ['fileId'])
export class AddedFileRow {
  /** The collection's `seq`. */
  @ForeignKey('collections', 'seq', { name: 'added_files_collection_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  collection!: number;

  @ForeignKey('files', 'id', { name: 'added_files_file_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('text')
  fileId!: string;

  /** The collection's first with this file. */
  @Column('integer') revision!: number;
}

/** A collection at some time. */
export type Moment = Pick<AddedFileRow, 'collection' | 'revision'>;

/** A version that no collection uses, and whose rows are still to be deleted. */
@Entity('discarded_versions')
export class DiscardedVersionRow {
  @PrimaryColumn('bigint') version!: number;
}
