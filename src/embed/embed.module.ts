import { Module } from '@nestjs/common';
import { CollectionsModule } from '../collections/collections.module.js';
import { FactsModule } from '../facts/facts.module.js';
import { FilesModule } from '../files/files.module.js';
import { MediaModule } from '../media/media.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { VariantsModule } from '../variants/variants.module.js';
import { DataUris } from './data-uris.js';
import { EmbedController } from './embed.controller.js';
import { EmbedService } from './embed.service.js';
import { Episodes } from './episodes.js';
import { HlsScriptsController } from './hls/hls-scripts.controller.js';
import { Playlists } from './hls/playlists.js';
import { LinkKeyController } from './link-key.controller.js';
import { LinksService } from './links.service.js';

@Module({
  imports: [
    AuthModule,
    CollectionsModule,
    FactsModule,
    FilesModule,
    LoggingModule,
    MediaModule,
    StorageModule,
    VariantsModule,
  ],
  controllers: [EmbedController, HlsScriptsController, LinkKeyController],
  providers: [DataUris, EmbedService, Episodes, LinksService, Playlists],
  exports: [EmbedService, LinksService],
})
export class EmbedModule {}
