import { Module } from '@nestjs/common';
import { CollectionsModule } from '../collections/collections.module.js';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { ExportManifest } from './export-manifest.js';
import { ExportController } from './export.controller.js';
import { ExportRepository } from './export.repository.js';

@Module({
  imports: [AuthModule, CollectionsModule, DatabaseModule, FilesModule],
  controllers: [ExportController],
  providers: [ExportManifest, ExportRepository],
})
export class ExportModule {}
