import { Module, type DynamicModule } from '@nestjs/common';
import { AuditModule } from '../audit/audit.module.js';
import { ConsoleModule } from '../console/console.module.js';
import { EmbedModule } from '../embed/embed.module.js';
import { FilesModule } from '../files/files.module.js';
import { IngestModule } from '../ingest/ingest.module.js';
import { PreviewModule } from '../ingest/preview.module.js';
import { AliasModule } from '../media/alias.module.js';
import { MediaModule } from '../media/media.module.js';
import { MonitoringModule } from './monitoring/monitoring.module.js';
import { UnknownApiModule } from './unknown-api.module.js';

// Express tries routes in this order. Media comes first, being the busiest, and old addresses
// last, since they can be any path.
const features = [
  MediaModule,
  FilesModule,
  EmbedModule,
  AuditModule,
  IngestModule,
  PreviewModule,
  ConsoleModule,
  MonitoringModule,
  UnknownApiModule,
  AliasModule,
];

@Module({})
export class AppModule {
  static with(core: DynamicModule): DynamicModule {
    return { module: AppModule, imports: [core, ...features] };
  }
}
