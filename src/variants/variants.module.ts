import { Module } from '@nestjs/common';
import { DatabaseModule } from '../platform/database/database.module.js';
import { PictureViews } from './pyramid/picture-views.js';
import { SourcesRepository } from './sources.repository.js';
import { VariantSelector } from './variant-selector.js';
import { VariantsService } from './variants.service.js';

@Module({
  imports: [DatabaseModule],
  providers: [
    PictureViews,
    SourcesRepository,
    VariantsService,
    { provide: VariantSelector, useExisting: VariantsService },
  ],
  exports: [PictureViews, VariantSelector, VariantsService],
})
export class VariantsModule {}
