import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { TusEndpoint } from './tus/tus-endpoint.js';
import { TusDiscoveryController, UploadsController } from './uploads.controller.js';
import { UploadsModule } from './uploads.module.js';

@Module({
  imports: [AuthModule, FilesModule, UploadsModule],
  controllers: [UploadsController, TusDiscoveryController],
  providers: [TusEndpoint],
  exports: [TusEndpoint],
})
export class UploadsApiModule {}
