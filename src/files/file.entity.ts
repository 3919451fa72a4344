import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import type { Copy, Facts } from './facts/stored-facts.js';
import { detailNames, type FileDetails } from './file-details.js';

export type Visibility = 'public' | 'private';
export type Disposition = 'inline' | 'attachment';
/** What both a manifest and the API can set. */
export const editableFields = ['name', ...detailNames, 'contentType'] as const;
export type EditableField = (typeof editableFields)[number] | 'content' | 'visibility';

/** `survivor`: a copy of a listed picture whose main file is lost. */
export type FoundAs = 'linked' | 'unlisted' | 'survivor';

/** What the source looked like when it was last read, so that a re-run can tell what changed. */
export interface Origin {
  size: number;
  sha256: string;
  md5?: string;
  sha1?: string;
  sha512?: string;
  /** Size and times of a file in a root. */
  stamp?: string;
  etag?: string;
  lastModified?: string;
  /** A type that the manifest declared and the bytes corrected. */
  overruledType?: string;
}

/** Bytes found in place that are not the registered ones. */
export interface Drift {
  stamp: string;
  sha256: string;
  foundAt: number;
}

/** Adds a nullable text column for each descriptive field. `WithDetails` adds their types. */
const DetailColumns: ClassDecorator = ({ prototype }) => {
  for (const name of detailNames) Column('text', { nullable: true })(prototype as object, name);
};
const WithDetails = Object as unknown as new () => FileDetails;

@Entity('files')
@Index('files_content', ['size', 'sha256', 'visibility'])
@Index('files_by_name', ['nameKey', 'seq'])
@Index('files_by_time', ['modifiedAt', 'seq'])
@Index('files_by_creation', ['createdAt', 'seq'])
@Index('files_private', ['seq'], { where: "visibility = 'private'" })
@DetailColumns
export class FileRow extends WithDetails {
  @PrimaryColumn('text') id!: string;
  /** Order of creation. */
  @Index('files_seq', { unique: true }) @Column('bigint') seq!: number;
  @Index('files_name') @Column('text') name!: string;
  @Column('text') contentType!: string;
  @Column('bigint') size!: number;
  @Column('text') sha256!: string;
  @Column('integer', { nullable: true }) width!: number | null;
  @Column('integer', { nullable: true }) height!: number | null;
  @Column('text') visibility!: Visibility;
  /** `null` leaves it to the type. */
  @Column('text', { nullable: true }) disposition!: Disposition | null;
  /** `null` leaves it to the setting. */
  @Column('integer', { nullable: true }) maxAge!: number | null;

  /** Set for a stored file. */
  @Index('files_blob')
  @ForeignKey('blobs', 'key', { name: 'files_blob_fk', onUpdate: 'CASCADE' })
  @Column('text', { nullable: true })
  blobKey!: string | null;

  /** With `path` and `stamp`, set for a file served in place. */
  @Column('text', { nullable: true }) root!: string | null;
  @Column('text', { nullable: true }) path!: string | null;
  /** Size and times when the bytes were last seen to be the registered ones. */
  @Column('text', { nullable: true }) stamp!: string | null;
  @Column('simple-json', { nullable: true }) drift!: Drift | null;

  /** In seconds. Like `pages` and a video's size, it is read in the background. */
  @Column('double precision', { nullable: true }) duration!: number | null;
  @Column('integer', { nullable: true }) pages!: number | null;
  @Column('simple-json', { nullable: true }) facts!: Facts | null;
  /** Set while the facts are still to be read: the time from which to try. */
  @Index('files_facts_due', { where: 'facts_due IS NOT NULL' })
  @Column('bigint', { nullable: true })
  factsDue!: number | null;

  /** For a video or sound that browsers do not play. */
  @Column('simple-json', { nullable: true }) copy!: Copy | null;
  /** The blob of a copy that is ready. */
  @Index('files_copy_key', { where: 'copy_key IS NOT NULL' })
  @ForeignKey('blobs', 'key', { name: 'files_copy_fk', onUpdate: 'CASCADE' })
  @Column('text', { nullable: true })
  copyKey!: string | null;
  /** Set while a copy is still to be made: the time from which to try. */
  @Index('files_copy_due', { where: 'copy_due IS NOT NULL' })
  @Column('bigint', { nullable: true })
  copyDue!: number | null;

  /** As the manifest wrote it. */
  @Column('text', { nullable: true }) source!: string | null;
  /** The URL, or the root and path, by which a later manifest finds this file again. */
  @Index('files_source') @Column('text', { nullable: true }) sourceKey!: string | null;
  @Column('simple-json', { nullable: true }) origin!: Origin | null;

  /** The ingest that created it, and that can undo it. */
  @Index('files_ingest', { where: 'ingest_id IS NOT NULL' })
  @Column('text', { nullable: true })
  ingestId!: string | null;

  /** Set while no manifest has listed it. One that does takes it over, and makes no second file. */
  @Column('text', { nullable: true }) foundAs!: FoundAs | null;

  @Index('files_rendition', { where: 'rendition_of IS NOT NULL' })
  @ForeignKey('files', 'id', { name: 'files_rendition_fk' })
  @Column('text', { nullable: true })
  renditionOf!: string | null;

  /**
   * The picture that outdated copies show. A file that was replaced has its first SHA-256 here, and
   * a rendition that now stands for its picture has that of the one which it was made from.
   */
  @Index('files_former', { where: 'former_sha256 IS NOT NULL' })
  @Column('text', { nullable: true })
  formerSha256!: string | null;

  /** That of `origin` while the file has other bytes, so that a second file for the source is noticed. */
  @Index('files_overruled', { where: 'overruled_sha256 IS NOT NULL' })
  @Column('text', { nullable: true })
  overruledSha256!: string | null;

  /** Part of every link's signature, so changing it revokes them. Renditions share it. */
  @Column('text') linkSalt!: string;
  /** What was changed through the API, which a manifest then leaves alone. */
  @Column('simple-json', { nullable: true }) edited!: EditableField[] | null;
  /** Aliases taken away through the API, which a manifest does not put back. */
  @Column('simple-json', { nullable: true }) removedAliases!: string[] | null;
  /** The name in the form that it is sorted by. */
  @Column('text') nameKey!: string;
  @Column('bigint') modifiedAt!: number;
  @Column('bigint') createdAt!: number;
}

/** A deleted file, remembered so that a manifest does not bring it back unasked. */
@Entity('tombstones')
@Index('tombstones_content', ['visibility', 'sha256'])
@Index('tombstones_former', ['visibility', 'formerSha256'])
export class TombstoneRow {
  @PrimaryColumn('text') id!: string;
  @Index('tombstones_source') @Column('text', { nullable: true }) sourceKey!: string | null;
  @Column('text') sha256!: string;
  @Column('bigint') modifiedAt!: number;
  @Column('text', { nullable: true }) formerSha256!: string | null;
  /** A file that was private comes back private. */
  @Column('text', { nullable: true }) visibility!: Visibility | null;
  /** Its ingest was undone, so a later run brings it back unasked. */
  @Column('boolean', { nullable: true }) undone!: boolean | null;
}
