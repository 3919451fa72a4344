import { Module } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { FilesModule } from '../files/files.module.js';
import { VariantsModule } from '../variants/variants.module.js';
import { StoredContent } from './content/stored-content.js';
import { FileAccess } from './file-access.js';
import { FilePresenter } from './file-presenter.js';
import { FileResolver } from './file-resolver.js';
import { MediaStats } from './media-stats.js';
import { MediaController } from './media.controller.js';
import { MediaService } from './media.service.js';
import { routeUndecodablePaths } from './request-target.js';

@Module({
  imports: [FilesModule, VariantsModule],
  controllers: [MediaController],
  providers: [FileAccess, FilePresenter, FileResolver, MediaService, MediaStats, StoredContent],
  exports: [FileResolver, MediaService, MediaStats],
})
export class MediaModule {
  constructor({ httpAdapter }: HttpAdapterHost) {
    // Nest's own middleware is bound to a path pattern, which fails on the very paths this is for.
    httpAdapter.use(routeUndecodablePaths);
  }
}
