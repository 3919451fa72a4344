import { Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { AuditApiModule } from '../audit/audit-api.module.js';
import { CollectionsApiModule } from '../collections/collections-api.module.js';
import { PublicCollectionsModule } from '../collections/public/public-collections.module.js';
import { ConsoleModule } from '../console/console.module.js';
import { EmbedModule } from '../embed/embed.module.js';
import { ExportModule } from '../export/export.module.js';
import { FactsApiModule } from '../facts/facts-api.module.js';
import { FilesApiModule } from '../files/files-api.module.js';
import { IiifModule } from '../iiif/iiif.module.js';
import { IngestApiModule } from '../ingest/ingest-api.module.js';
import { AliasModule } from '../media/alias.module.js';
import { MediaModule } from '../media/media.module.js';
import { ProblemFilter } from '../platform/api/problem.filter.js';
import { TokensApiModule } from '../platform/auth/tokens-api.module.js';
import { Log } from '../platform/logging/log.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { UploadsApiModule } from '../uploads/uploads-api.module.js';
import { NodeModule } from './node.module.js';
import { UnknownApiModule } from './unknown-api.module.js';

/** A node with the role `all` or `serve`. */
@Module({
  // Express tries routes in this order. Media comes first, being the busiest, and old addresses
  // last, since they can be any path.
  imports: [
    MediaModule,
    IiifModule,
    PublicCollectionsModule,
    FilesApiModule,
    UploadsApiModule,
    CollectionsApiModule,
    FactsApiModule,
    EmbedModule,
    AuditApiModule,
    IngestApiModule,
    ExportModule,
    TokensApiModule,
    ConsoleModule,
    NodeModule,
    UnknownApiModule,
    AliasModule,
    LoggingModule,
  ],
  providers: [
    { provide: APP_FILTER, useFactory: (log: Log) => new ProblemFilter(log), inject: [Log] },
  ],
})
export class ServingModule {}
