import { Module } from '@nestjs/common';
import { PublicCollectionsModule } from '../collections/public/public-collections.module.js';
import { FilesModule } from '../files/files.module.js';
import { MediaStatsModule } from '../media/media-stats.module.js';
import { MediaModule } from '../media/media.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { VariantsModule } from '../variants/variants.module.js';
import { ImageController } from './image/image.controller.js';
import { ImageService } from './image/image.service.js';
import { Exhibits } from './presentation/exhibits.js';
import { ManifestController } from './presentation/manifest.controller.js';
import { ManifestService } from './presentation/manifest.service.js';
import { ViewerController } from './viewer/viewer.controller.js';

/** The image services, and each collection's manifest and viewer page. None needs a token. */
@Module({
  imports: [
    FilesModule,
    LoggingModule,
    MediaModule,
    MediaStatsModule,
    PublicCollectionsModule,
    VariantsModule,
  ],
  controllers: [ImageController, ManifestController, ViewerController],
  providers: [Exhibits, ImageService, ManifestService],
})
export class IiifModule {}
