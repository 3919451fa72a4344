import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import type { Collecting } from './collecting/collecting.js';
import type { IngestOptions } from './ingest-options.js';
import type { EntryError, EntryStatus, EntryWarning, IngestStatus } from './ingest-status.js';
import type { ManifestEntry, ManifestError, ManifestSummary, Tally } from './manifest.js';

/** What reading the manifest found. */
export type Report = Pick<
  ManifestSummary,
  'dialect' | 'repairs' | 'warnings' | 'error' | 'siteUrl' | 'uploadsUrl' | 'matches'
>;

/** Kept in step with the entries by the transactions that change them, so nobody counts rows. */
export interface Progress {
  counts: Record<'total' | EntryStatus, number>;
  bytes: { total: number; done: number };
  /** Entries that declare no size, and so are not in `bytes.total` until they are read. */
  undeclaredSizes?: number;
  /** Raised while registering; the report has the reader's. */
  warnings: Tally[];
  retries: number;
  /** While a retry is still making entries pending: the last ordinal that it has reached. */
  reopenedUpTo?: number;
  /** Entries that the reader has given. Some linked ones are left out of `counts.total`. */
  entriesRead?: number;
  isFolderListed?: boolean;
  /** Some entries may be copies of others, and must wait until all of those are registered. */
  hasCopies?: boolean;
  /** What must be added to `STOWAGE_FETCH_HOSTS` for the entries that it refused. */
  hostsToAllow?: string[];
  /** Those of `privateRoles` that an entry has. */
  rolesFound?: string[];
  /** An entry is marked private, or has a private role. */
  hasPrivateEntries?: boolean;
  /** Set once an undo has begun. */
  undo?: { deleted: number };
  /** For a manifest that was fetched, and for a feed. */
  paging?: Paging;
  publication?: Publication;
  /** Absent if it makes no collection, as in a dry run or an ingest that version 0.1.0 began. */
  collecting?: Collecting;
  /** Only for a dry run. */
  space?: { needed: number; free: number | null; unknownSizes: number };
  /** For a dry run: the console's form, as it was left after changes that are not checked yet. */
  draft?: Partial<Record<string, string>>;
}

export interface PageLink {
  number: number;
  link: string;
}

/** Where the reading of a manifest's pages stands. Its URLs may hold secrets, so none is shown. */
export interface Paging {
  /** The page in `spoolKey`, or else the last one read. A body has no `link` or `url`. */
  page: { number: number; link?: string; url?: string };
  /** The `url` option as given, and then every address that it redirected through. */
  route: string[];
  /** The first page's link to itself. */
  selfUrl?: string;
  /** The entries and the report of the pages before this one. */
  before?: { entries: number; report: Report };
  /** The page that waits to be fetched. */
  next?: PageLink;
  /** The first page that could not be fetched or read, and the error that came before it. */
  stop?: PageLink & { errorBefore: ManifestError | null };
  /** A retry reads pages again, whose entries may be recorded already. */
  isRereading?: boolean;
}

/** What became of `publishFeed`. */
export interface Publication {
  fileId?: string;
  /** This ingest wrote the file's bytes. */
  isWritten?: boolean;
  warnings: Tally[];
  /** The pages are kept, since a retry could bring more. */
  keepsPages: boolean;
  /** A retry is to publish it again. */
  isDue?: boolean;
}

export interface RecordedEntry extends ManifestEntry {
  /** Another server wrote it, so it may not name what is in a root. */
  isFetched?: true;
  /** Its name on disk is not UTF-8, so it cannot be opened. `path` has those bytes percent-encoded. */
  hasBadName?: true;
}

@Entity('ingests')
export class IngestRow {
  /** Order of creation, and the short key that entries and batches refer to. */
  @PrimaryColumn('bigint') seq!: number;
  @Index('ingests_id', { unique: true }) @Column('text') id!: string;
  @Index('ingests_status') @Column('text') status!: IngestStatus;
  @Column('simple-json') options!: IngestOptions;
  /** Where the manifest waits in the store. `null` once it has been read to its end. */
  @Column('text', { nullable: true }) spoolKey!: string | null;
  /** A manifest kept after reading, so that another ingest can start from it. */
  @Column('text', { nullable: true }) keptKey!: string | null;
  @Column('simple-json') report!: Report;
  @Column('simple-json') progress!: Progress;
  @Column('bigint') createdAt!: number;
  @Column('bigint', { nullable: true }) finishedAt!: number | null;
}

@Entity('entries')
@Index('entries_identity', ['ingest', 'identity'])
@Index('entries_status', ['ingest', 'status', 'ordinal'])
@Index('entries_known_file', ['ingest', 'fileId'], { where: "status IN ('updated', 'unchanged')" })
export class EntryRow {
  @ForeignKey('ingests', 'seq', { name: 'entries_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  /** Position in the manifest, from 1. */
  @PrimaryColumn('integer') ordinal!: number;
  @Column('simple-json') declared!: RecordedEntry;
  @Column('bigint') declaredSize!: number;
  /** The declared id or the source. `null` for one that must wait for others: a repeat or a copy. */
  @Column('text', { nullable: true }) identity!: string | null;
  @Column('text') status!: EntryStatus;
  @Column('text', { nullable: true }) fileId!: string | null;
  @Column('simple-json', { nullable: true }) error!: EntryError | null;
  @Column('simple-json', { nullable: true }) warnings!: EntryWarning[] | null;
  /** The first few old addresses that it gave its file. */
  @Column('simple-json', { nullable: true }) aliases!: string[] | null;
  /** Set while a registered entry is pending again, for the resized copies that it lacks. */
  @Column('text', { nullable: true }) statusBefore!: EntryStatus | null;
}

/** A path in the root that an entry stands for. Kept only until the unlisted files are known. */
@Entity('entry_paths')
export class EntryPathRow {
  @ForeignKey('ingests', 'seq', { name: 'entry_paths_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('text') path!: string;
}

/** An alias that a dry run would give. It writes none, so this is how later batches know of it. */
@Entity('planned_aliases')
export class PlannedAliasRow {
  @ForeignKey('ingests', 'seq', { name: 'planned_aliases_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  @PrimaryColumn('text') alias!: string;
  /** A new file has no id in a dry run, unless the manifest declares one. */
  @Column('simple-json') claimant!: { id?: string; sourceKey: string; name: string };
}

export const BATCH_ENTRIES = 200;

/** A run of entries that one job transfers. The row goes when they all have an outcome. */
@Entity('batches')
@Index('batches_moving', ['ingest'], { where: 'bytes_moving > 0' })
export class BatchRow {
  @ForeignKey('ingests', 'seq', { name: 'batches_ingest_fk', onDelete: 'CASCADE' })
  @PrimaryColumn('bigint')
  ingest!: number;

  /** Repeats and copies form batches of their own, which wait for the other entries. */
  @PrimaryColumn('boolean') repeats!: boolean;
  @PrimaryColumn('integer') firstOrdinal!: number;
  @Column('integer') lastOrdinal!: number;
  /** Bytes moved for entries that have no outcome yet. */
  @Column('bigint') bytesMoving!: number;
}

export type BatchKey = Pick<BatchRow, 'ingest' | 'repeats' | 'firstOrdinal'>;
