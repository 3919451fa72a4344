import { Module } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { Subtitles } from '../playback/subtitles/subtitles.js';
import { VariantsModule } from '../variants/variants.module.js';
import { mediaProviders } from './media-providers.js';
import { MediaStatsModule } from './media-stats.module.js';
import { MediaController } from './media.controller.js';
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
  providers: [...mediaProviders, Subtitles],
  exports: mediaProviders,
})
export class MediaModule {
  constructor({ httpAdapter }: HttpAdapterHost) {
    // Nest's own middleware is bound to a path pattern, which fails on the very paths this is for.
    httpAdapter.use(routeUndecodablePaths);
  }
}
