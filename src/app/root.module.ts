import 'reflect-metadata';
import { Module, type DynamicModule, type Type } from '@nestjs/common';
import { ConfigModule } from '../platform/config/config.module.js';
import type { Settings } from '../platform/config/settings.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { schema } from './schema.js';

/** Gives a module what is known only at run time or only here: the settings and the entities. */
@Module({})
export class RootModule {
  static of(module: Type | DynamicModule, settings: Settings): DynamicModule {
    const imports = [ConfigModule.with(settings), DatabaseModule.withSchema(schema), module];
    return { module: RootModule, imports };
  }
}
