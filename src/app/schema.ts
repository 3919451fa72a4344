import { AuditPartRow, AuditRow, FindingRow } from '../audit/audit.entity.js';
import {
  AddedFileRow,
  CollectionFileRow,
  CollectionRow,
  DiscardedVersionRow,
  PartFileRow,
  PartRow,
} from '../collections/collection.entity.js';
import { CutoverReportRow } from '../console/cutover/cutover-report.entity.js';
import { SignInRow } from '../console/sign-in/sign-in.entity.js';
import { AliasRow } from '../files/aliases/alias.entity.js';
import { BlobRow, LooseKeyRow } from '../files/blobs/blob.entity.js';
import { FileRow, TombstoneRow } from '../files/file.entity.js';
import { SearchGroupRow, SearchTextRow, StaleGroupRow } from '../files/search/search.entity.js';
import {
  DroppedFileRow,
  IngestCollectionRow,
  IngestMemberRow,
  IngestPartRow,
  PrivateSourceRow,
} from '../ingest/collecting/structure.entity.js';
import { EpisodeRow, FeedPageRow } from '../ingest/feeds/feed.entity.js';
import {
  BatchRow,
  EntryPathRow,
  EntryRow,
  IngestRow,
  PlannedAliasRow,
} from '../ingest/ingest.entity.js';
import { TokenRow } from '../platform/auth/token.entity.js';
import { NodeRow } from '../platform/cluster/node.entity.js';
import { InstallationRow, RecentCommitRow } from '../platform/database/installation.entity.js';
import { LockRow } from '../platform/database/lock.entity.js';
import { Schema } from '../platform/database/schema.js';
import { JobRow } from '../platform/jobs/job.entity.js';
import { UploadPartRow, UploadRow } from '../uploads/upload.entity.js';

/** Every entity. One comes after those that it refers to, since backups copy them in this order. */
export const schema = new Schema([
  InstallationRow,
  RecentCommitRow,
  NodeRow,
  JobRow,
  LockRow,
  BlobRow,
  LooseKeyRow,
  FileRow,
  TombstoneRow,
  AliasRow,
  SearchTextRow,
  SearchGroupRow,
  StaleGroupRow,
  CollectionRow,
  CollectionFileRow,
  PartRow,
  PartFileRow,
  DiscardedVersionRow,
  AddedFileRow,
  IngestRow,
  EntryRow,
  EntryPathRow,
  PlannedAliasRow,
  BatchRow,
  IngestCollectionRow,
  IngestPartRow,
  IngestMemberRow,
  DroppedFileRow,
  PrivateSourceRow,
  FeedPageRow,
  EpisodeRow,
  AuditRow,
  AuditPartRow,
  FindingRow,
  TokenRow,
  UploadRow,
  UploadPartRow,
  SignInRow,
  CutoverReportRow,
]);
