import { Module } from '@nestjs/common';
import { DatabaseModule } from '../platform/database/database.module.js';
import { PictureViews } from './pyramid/picture-views.js';
import { SourcesRepository } from './sources.repository.js';
import { VariantsService } from './variants.service.js';

@Module({
  imports: [DatabaseModule],
  providers: [PictureViews, SourcesRepository, VariantsService],
  exports: [PictureViews, VariantsService],
})
export class VariantsModule {}
