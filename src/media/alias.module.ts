import { Module } from '@nestjs/common';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { AliasController } from './alias.controller.js';
import { MediaModule } from './media.module.js';

/** Its route matches everything, so it is the last module of the application. */
@Module({ imports: [LoggingModule, MediaModule], controllers: [AliasController] })
export class AliasModule {}
