import { Module } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { Subtitles } from '../playback/subtitles/subtitles.js';
import { VariantsModule } from '../variants/variants.module.js';
import { StoredContent } from './content/stored-content.js';
import { FileAccess } from './file-access.js';
import { FilePresenter } from './file-presenter.js';
import { FileResolver } from './file-resolver.js';
import { MediaStatsModule } from './media-stats.module.js';
import { MediaController } from './media.controller.js';
import { MediaService } from './media.service.js';
import { PlayerFormats } from './player-formats.js';
import { routeUndecodablePaths } from './request-target.js';

@Module({
  imports: [
    AuthModule,
    FilesModule,
    LoggingModule,
    MediaStatsModule,
    StorageModule,
    VariantsModule,
  ],
  controllers: [MediaController],
  providers: [
    FileAccess,
    FilePresenter,
    FileResolver,
    MediaService,
    PlayerFormats,
    StoredContent,
    Subtitles,
  ],
  exports: [FileAccess, FilePresenter, FileResolver, MediaService, StoredContent],
})
export class MediaModule {
  constructor({ httpAdapter }: HttpAdapterHost) {
    // Nest's own middleware is bound to a path pattern, which fails on the very paths this is for.
    httpAdapter.use(routeUndecodablePaths);
  }
}
