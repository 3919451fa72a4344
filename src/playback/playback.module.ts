import { Module } from '@nestjs/common';
import { FactsModule } from '../facts/facts.module.js';
import { FilesModule } from '../files/files.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { Converter } from './converter.js';
import { MakeCopyJob } from './make-copy.job.js';

@Module({
  imports: [DatabaseModule, FactsModule, FilesModule, LoggingModule],
  providers: [Converter, MakeCopyJob],
})
export class PlaybackModule {}
