import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { FactsService } from './facts.service.js';
import { FileReader } from './file-reader.js';
import { ReadFactsJob } from './read-facts.job.js';

@Module({
  imports: [DatabaseModule, FilesModule, LoggingModule, StorageModule],
  providers: [FactsService, FileReader, ReadFactsJob],
  exports: [FactsService, FileReader],
})
export class FactsModule {}
