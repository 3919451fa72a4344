import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/audit.module.js';
import { CollectionsModule } from '../collections/collections.module.js';
import { FactsModule } from '../facts/facts.module.js';
import { FilesModule } from '../files/files.module.js';
import { IngestModule } from '../ingest/ingest.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { ClusterModule } from '../platform/cluster/cluster.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { PlaybackModule } from '../playback/playback.module.js';
import { UploadsModule } from '../uploads/uploads.module.js';
import { MonitoringModule } from './monitoring/monitoring.module.js';
import { NodeAdmission } from './node-admission.js';
import { PruneHistoryJob } from './prune-history.job.js';

/** What every running node has, whatever its role: admission, job handlers, health and metrics. */
@Module({
  imports: [
    AuditModule,
    AuthModule,
    ClusterModule,
    CollectionsModule,
    DatabaseModule,
    FactsModule,
    FilesModule,
    IngestModule,
    LoggingModule,
    MonitoringModule,
    PlaybackModule,
    StorageModule,
    UploadsModule,
  ],
  providers: [NodeAdmission, PruneHistoryJob],
})
export class NodeModule {}
