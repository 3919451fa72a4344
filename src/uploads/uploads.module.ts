import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { ExpireUploadsJob } from './expire-uploads.job.js';
import { UploadParts } from './upload-parts.js';
import { UploadsRepository } from './uploads.repository.js';
import { UploadsService } from './uploads.service.js';

@Module({
  imports: [DatabaseModule, FilesModule, StorageModule],
  providers: [ExpireUploadsJob, UploadParts, UploadsRepository, UploadsService],
  exports: [UploadsService],
})
export class UploadsModule {}
