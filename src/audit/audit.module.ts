import { Module } from '@nestjs/common';
import { CollectionsModule } from '../collections/collections.module.js';
import { FilesModule } from '../files/files.module.js';
import { ClusterModule } from '../platform/cluster/cluster.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { JobsModule } from '../platform/jobs/jobs.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { AuditPartsRepository } from './audit-parts.repository.js';
import { AuditsRepository } from './audits.repository.js';
import { AuditsService } from './audits.service.js';
import { InPlacePhase } from './in-place-phase.js';
import { PartQueue } from './part-queue.js';
import { ReadPartJob } from './read-part.job.js';
import { RunAuditJob } from './run-audit.job.js';
import { ScheduleAuditJob } from './schedule-audit.job.js';
import { StoredPhase } from './stored-phase.js';
import { UnregisteredPhase } from './unregistered-phase.js';
import { UntrackedPhase } from './untracked-phase.js';

@Module({
  imports: [
    ClusterModule,
    CollectionsModule,
    DatabaseModule,
    FilesModule,
    JobsModule,
    LoggingModule,
    StorageModule,
  ],
  providers: [
    AuditsRepository,
    AuditPartsRepository,
    AuditsService,
    PartQueue,
    ReadPartJob,
    RunAuditJob,
    ScheduleAuditJob,
    StoredPhase,
    InPlacePhase,
    UntrackedPhase,
    UnregisteredPhase,
  ],
  exports: [AuditsRepository, AuditsService],
})
export class AuditModule {}
