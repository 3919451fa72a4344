import { Module } from '@nestjs/common';
import { AuthModule } from '../platform/auth/auth.module.js';
import { CollectionsController } from './collections.controller.js';
import { CollectionsModule } from './collections.module.js';

@Module({ imports: [AuthModule, CollectionsModule], controllers: [CollectionsController] })
export class CollectionsApiModule {}
