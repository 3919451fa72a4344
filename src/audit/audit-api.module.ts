import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { MediaModule } from '../media/media.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { AuditModule } from './audit.module.js';
import { AuditsController } from './audits.controller.js';
import { CutoverController } from './cutover/cutover.controller.js';
import { CutoverService } from './cutover/cutover.service.js';

/** The cutover check is here because it has no job: it runs on the node that is asked. */
@Module({
  imports: [AuditModule, AuthModule, FilesModule, MediaModule],
  controllers: [AuditsController, CutoverController],
  providers: [CutoverService],
  exports: [CutoverService],
})
export class AuditApiModule {}
