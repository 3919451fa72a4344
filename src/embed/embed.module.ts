import { Module } from '@nestjs/common';
import { FactsModule } from '../facts/facts.module.js';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { VariantsModule } from '../variants/variants.module.js';
import { DataUris } from './data-uris.js';
import { EmbedController } from './embed.controller.js';
import { EmbedService } from './embed.service.js';
import { LinkKeyController } from './link-key.controller.js';
import { LinksService } from './links.service.js';

@Module({
  imports: [AuthModule, FactsModule, FilesModule, StorageModule, VariantsModule],
  controllers: [EmbedController, LinkKeyController],
  providers: [DataUris, EmbedService, LinksService],
  exports: [EmbedService, LinksService],
})
export class EmbedModule {}
