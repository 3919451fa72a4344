import { Module } from '@nestjs/common';
import { DatabaseModule } from '../platform/database/database.module.js';
import { SourcesRepository } from './sources.repository.js';
import { VariantsService } from './variants.service.js';

@Module({
  imports: [DatabaseModule],
  providers: [SourcesRepository, VariantsService],
  exports: [VariantsService],
})
export class VariantsModule {}
