import { Module } from '@nestjs/common';
import { CollectionsModule } from '../collections/collections.module.js';
import { FactsModule } from '../facts/facts.module.js';
import { FilesModule } from '../files/files.module.js';
import { ClusterModule } from '../platform/cluster/cluster.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { JobsModule } from '../platform/jobs/jobs.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { VariantsModule } from '../variants/variants.module.js';
import { BatchesRepository } from './batches.repository.js';
import { Collector } from './collecting/collector.js';
import { DraftFiles } from './collecting/draft-files.js';
import { DraftParts } from './collecting/draft-parts.js';
import { DraftStreams } from './collecting/draft-streams.js';
import { DroppedFiles } from './collecting/dropped-files.js';
import { IngestCollections } from './collecting/ingest-collections.js';
import { StructureRecorder } from './collecting/structure-recorder.js';
import { StructureRepository } from './collecting/structure.repository.js';
import { EntriesRepository } from './entries.repository.js';
import { EntryPathsRepository } from './entry-paths.repository.js';
import { EntryRecorder } from './entry-recorder.js';
import { EntryReopener } from './entry-reopener.js';
import { ExportedCollections } from './exported/exported-collections.js';
import { CopyJudge } from './extras/copy-judge.js';
import { Episodes } from './feeds/episodes.js';
import { FeedFile } from './feeds/feed-file.js';
import { FeedPages } from './feeds/feed-pages.js';
import { FeedsRepository } from './feeds/feeds.repository.js';
import { RegisteredFiles } from './feeds/registered-files.js';
import { IngestRecords } from './ingest-records.js';
import { IngestScheduler } from './ingest-scheduler.js';
import { IngestsRepository } from './ingests.repository.js';
import { IngestsService } from './ingests.service.js';
import { PlannedAliasesRepository } from './planned-aliases.repository.js';
import { CollectJob } from './jobs/collect.job.js';
import { FetchPageJob } from './jobs/fetch-page.job.js';
import { ListFolderJob } from './jobs/list-folder.job.js';
import { PublishFeedJob } from './jobs/publish-feed.job.js';
import { ReadManifestJob } from './jobs/read-manifest.job.js';
import { ReopenEntriesJob } from './jobs/reopen-entries.job.js';
import { TransferBatchJob } from './jobs/transfer-batch.job.js';
import { UndoIngestJob } from './jobs/undo-ingest.job.js';
import { DownloaderModule } from './sources/downloader.module.js';
import { PrivateEntries } from './private-entries.js';
import { Spool } from './spool.js';
import { BatchCommitter } from './transfer/batch-committer.js';
import { SourceReader } from './transfer/source-reader.js';
import { TwinFinder } from './transfer/twin-finder.js';
import { UrlReader } from './transfer/url-reader.js';

@Module({
  imports: [
    ClusterModule,
    CollectionsModule,
    DatabaseModule,
    DownloaderModule,
    FactsModule,
    FilesModule,
    JobsModule,
    LoggingModule,
    StorageModule,
    VariantsModule,
  ],
  providers: [
    IngestsRepository,
    EntriesRepository,
    EntryPathsRepository,
    PlannedAliasesRepository,
    BatchesRepository,
    IngestsService,
    IngestRecords,
    IngestScheduler,
    ReadManifestJob,
    TransferBatchJob,
    ListFolderJob,
    FetchPageJob,
    CollectJob,
    PublishFeedJob,
    ReopenEntriesJob,
    UndoIngestJob,
    Spool,
    FeedsRepository,
    FeedPages,
    FeedFile,
    RegisteredFiles,
    Episodes,
    StructureRepository,
    StructureRecorder,
    Collector,
    ExportedCollections,
    DroppedFiles,
    DraftFiles,
    DraftParts,
    DraftStreams,
    IngestCollections,
    EntryRecorder,
    PrivateEntries,
    EntryReopener,
    CopyJudge,
    SourceReader,
    TwinFinder,
    UrlReader,
    BatchCommitter,
  ],
  exports: [
    IngestsRepository,
    BatchesRepository,
    IngestsService,
    IngestRecords,
    IngestCollections,
    DroppedFiles,
  ],
})
export class IngestModule {}
