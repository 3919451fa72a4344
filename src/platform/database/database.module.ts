import { Module, type DynamicModule, type OnApplicationShutdown } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { Database } from './database.js';
import { InstallationRepository } from './installation.repository.js';
import { openDatabase } from './open-database.js';
import { Schema } from './schema.js';

@Module({})
class SchemaModule {}

@Module({
  providers: [
    { provide: Database, useFactory: openDatabase, inject: [Settings, Schema] },
    InstallationRepository,
  ],
  exports: [Database, InstallationRepository],
})
export class DatabaseModule implements OnApplicationShutdown {
  constructor(private readonly database: Database) {}

  /** The root module imports this once, since only it knows the entities of every feature. */
  static withSchema(schema: Schema): DynamicModule {
    const providers = [{ provide: Schema, useValue: schema }];
    return { module: SchemaModule, global: true, providers, exports: providers };
  }

  onApplicationShutdown(): Promise<void> {
    return this.database.close();
  }
}
