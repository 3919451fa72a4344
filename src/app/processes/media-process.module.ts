import { Module, type DynamicModule, type OnApplicationShutdown } from '@nestjs/common';
import { APP_FILTER, HttpAdapterHost } from '@nestjs/core';
import { AliasesRepository } from '../../files/aliases/aliases.repository.js';
import { FileLookup } from '../../files/file-lookup.js';
import { FileUrls } from '../../files/file-urls.js';
import { FilesRepository } from '../../files/files.repository.js';
import { InPlaceReader } from '../../files/in-place-reader.js';
import { MembershipsRepository } from '../../files/memberships.repository.js';
import { AliasController } from '../../media/alias.controller.js';
import { MediaStats } from '../../media/media-stats.js';
import { MediaController } from '../../media/media.controller.js';
import { mediaProviders } from '../../media/media-providers.js';
import { PassOn } from '../../media/pass-on.js';
import { routeUndecodablePaths } from '../../media/request-target.js';
import { ProblemFilter } from '../../platform/api/problem.filter.js';
import { Callers } from '../../platform/auth/callers.js';
import { LinkSigner } from '../../platform/auth/link-signer.js';
import { Tokens } from '../../platform/auth/tokens.js';
import { TokensRepository } from '../../platform/auth/tokens.repository.js';
import { Settings } from '../../platform/config/settings.js';
import { Database } from '../../platform/database/database.js';
import { InstallationRepository } from '../../platform/database/installation.repository.js';
import { openDatabaseToRead } from '../../platform/database/open-database.js';
import { Schema } from '../../platform/database/schema.js';
import { Log } from '../../platform/logging/log.js';
import { LoggingModule } from '../../platform/logging/logging.module.js';
import { BlobStore } from '../../platform/storage/blob-store.js';
import { openStoreToRead } from '../../platform/storage/open-store.js';
import { Roots } from '../../platform/storage/roots.js';
import { Subtitles } from '../../playback/subtitles/subtitles.js';
import { CachedVariants } from '../../variants/cached-variants.js';
import { VariantSelector } from '../../variants/variant-selector.js';
import type { Relay } from './relay.js';

export interface FirstProcess {
  relay: Relay;
  /** Has it hash a file that was changed in its root. */
  rehash: (fileId: string) => void;
}

/** The media routes alone, on a database and a store that it only reads. */
@Module({})
export class MediaProcessModule implements OnApplicationShutdown {
  constructor(
    { httpAdapter }: HttpAdapterHost,
    private readonly database: Database,
  ) {
    httpAdapter.use(routeUndecodablePaths);
  }

  static with({ relay, rehash }: FirstProcess): DynamicModule {
    const passOn = (): Promise<never> => Promise.reject(new PassOn(relay.pass.bind(relay)));
    return {
      module: MediaProcessModule,
      imports: [LoggingModule],
      controllers: [MediaController, AliasController],
      providers: [
        ...mediaProviders,
        MediaStats,
        AliasesRepository,
        FileLookup,
        FilesRepository,
        FileUrls,
        MembershipsRepository,
        Callers,
        InstallationRepository,
        LinkSigner,
        TokensRepository,
        { provide: Tokens, useFactory: (s: Settings) => Tokens.load(s), inject: [Settings] },
        { provide: Database, useFactory: openDatabaseToRead, inject: [Settings, Schema] },
        { provide: BlobStore, useFactory: openStoreToRead, inject: [Settings] },
        {
          provide: InPlaceReader,
          useFactory: ({ roots }: Settings) => new InPlaceReader(new Roots(roots), rehash),
          inject: [Settings],
        },
        {
          provide: CachedVariants,
          useFactory: (settings: Settings) => new CachedVariants(settings, passOn),
          inject: [Settings],
        },
        { provide: VariantSelector, useExisting: CachedVariants },
        { provide: Subtitles, useValue: { webVtt: passOn } },
        { provide: APP_FILTER, useFactory: (log: Log) => new ProblemFilter(log), inject: [Log] },
      ],
    };
  }

  onApplicationShutdown(): Promise<void> {
    return this.database.close();
  }
}
