import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { IngestModule } from './ingest.module.js';
import { IngestsController } from './ingests.controller.js';
import { PreviewController } from './preview.controller.js';
import { RootsController } from './roots.controller.js';

@Module({
  imports: [AuthModule, FilesModule, IngestModule, StorageModule],
  controllers: [IngestsController, RootsController, PreviewController],
})
export class IngestApiModule {}
