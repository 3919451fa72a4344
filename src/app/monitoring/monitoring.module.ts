import { Module } from '@nestjs/common';
import { AuditModule } from '../../audit/audit.module.js';
import { FilesModule } from '../../files/files.module.js';
import { IngestModule } from '../../ingest/ingest.module.js';
import { MediaStatsModule } from '../../media/media-stats.module.js';
import { AuthModule } from '../../platform/auth/auth.module.js';
import { DatabaseModule } from '../../platform/database/database.module.js';
import { StorageModule } from '../../platform/storage/storage.module.js';
import { VariantsModule } from '../../variants/variants.module.js';
import { HealthController } from './health.controller.js';
import { MetricsController } from './metrics.controller.js';
import { Metrics } from './metrics.js';

@Module({
  imports: [
    AuditModule,
    AuthModule,
    DatabaseModule,
    FilesModule,
    IngestModule,
    MediaStatsModule,
    StorageModule,
    VariantsModule,
  ],
  controllers: [HealthController, MetricsController],
  providers: [Metrics],
})
export class MonitoringModule {}
