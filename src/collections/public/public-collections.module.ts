import { Module } from '@nestjs/common';
import { FactsModule } from '../../facts/facts.module.js';
import { FilesModule } from '../../files/files.module.js';
import { MediaModule } from '../../media/media.module.js';
import { LoggingModule } from '../../platform/logging/logging.module.js';
import { CollectionsModule } from '../collections.module.js';
import { CollectionAccess } from './collection-access.js';
import { PlaylistAccess } from './playlist-access.js';
import { PublicCollectionsController } from './public-collections.controller.js';

/** The routes under `/collections`, which need no token. */
@Module({
  imports: [CollectionsModule, FactsModule, FilesModule, LoggingModule, MediaModule],
  controllers: [PublicCollectionsController],
  providers: [CollectionAccess, PlaylistAccess],
  exports: [CollectionAccess],
})
export class PublicCollectionsModule {}
