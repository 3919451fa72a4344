import { Module } from '@nestjs/common';
import { AuthModule } from '../platform/auth/auth.module.js';
import { AliasesController } from './aliases/aliases.controller.js';
import { SweepsController } from './blobs/sweeps.controller.js';
import { FilePreconditions } from './file-preconditions.js';
import { FilesController } from './files.controller.js';
import { FilesModule } from './files.module.js';

@Module({
  imports: [AuthModule, FilesModule],
  controllers: [FilesController, AliasesController, SweepsController],
  providers: [FilePreconditions],
})
export class FilesApiModule {}
