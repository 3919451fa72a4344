import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { FactsController } from './facts.controller.js';
import { FactsModule } from './facts.module.js';

@Module({ imports: [AuthModule, FactsModule, FilesModule], controllers: [FactsController] })
export class FactsApiModule {}
