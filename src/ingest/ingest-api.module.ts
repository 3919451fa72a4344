import { Module } from '@nestjs/common';
import { AuthModule } from '../platform/auth/auth.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { IngestModule } from './ingest.module.js';
import { IngestsController } from './ingests.controller.js';
import { PreviewController } from './preview.controller.js';
import { RootsController } from './roots.controller.js';

@Module({
  imports: [AuthModule, IngestModule, StorageModule],
  controllers: [IngestsController, RootsController, PreviewController],
})
export class IngestApiModule {}
