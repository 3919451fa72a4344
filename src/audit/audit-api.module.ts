import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { MediaModule } from '../media/media.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { AuditModule } from './audit.module.js';
import { AuditsController } from './audits.controller.js';
import { CutoverController } from './cutover/cutover.controller.js';
import { CutoverRepository } from './cutover/cutover.repository.js';
import { CutoverService } from './cutover/cutover.service.js';
import { FileFaults } from './cutover/file-faults.js';
import { MissingDownloads } from './cutover/missing-downloads.js';

/** The cutover check is here because it has no job: it runs on the node that is asked. */
@Module({
  imports: [AuditModule, AuthModule, FilesModule, MediaModule, DatabaseModule, StorageModule],
  controllers: [AuditsController, CutoverController],
  providers: [CutoverRepository, CutoverService, FileFaults, MissingDownloads],
  exports: [CutoverService, MissingDownloads],
})
export class AuditApiModule {}
