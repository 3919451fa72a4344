import { Module } from '@nestjs/common';
import { CollectionsModule } from '../collections/collections.module.js';
import { FilesModule } from '../files/files.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { JobsModule } from '../platform/jobs/jobs.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { AuditsRepository } from './audits.repository.js';
import { AuditsService } from './audits.service.js';
import { InPlacePhase } from './in-place-phase.js';
import { RunAuditJob } from './run-audit.job.js';
import { ScheduleAuditJob } from './schedule-audit.job.js';
import { StoredPhase } from './stored-phase.js';
import { UnregisteredPhase } from './unregistered-phase.js';
import { UntrackedPhase } from './untracked-phase.js';

@Module({
  imports: [
    CollectionsModule,
    DatabaseModule,
    FilesModule,
    JobsModule,
    LoggingModule,
    StorageModule,
  ],
  providers: [
    AuditsRepository,
    AuditsService,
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
