import { Module } from '@nestjs/common';
import { ClusterModule } from '../platform/cluster/cluster.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { JobsModule } from '../platform/jobs/jobs.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { AliasListing } from './aliases/alias-listing.js';
import { Aliases } from './aliases/aliases.js';
import { AliasesRepository } from './aliases/aliases.repository.js';
import { Blobs } from './blobs/blobs.js';
import { BlobsRepository } from './blobs/blobs.repository.js';
import { LooseKeys } from './blobs/loose-keys.js';
import { SerialMarker } from './blobs/serial-marker.js';
import { StorePairing } from './blobs/store-pairing.js';
import { Sweeper } from './blobs/sweeper.js';
import { FileBatches } from './file-batches.js';
import { FileListing } from './file-listing.js';
import { FileLookup } from './file-lookup.js';
import { FileUrls } from './file-urls.js';
import { FileWrites } from './file-writes.js';
import { FilesRepository } from './files.repository.js';
import { FilesService } from './files.service.js';
import { InPlaceFiles } from './in-place-files.js';
import { InPlaceReader } from './in-place-reader.js';
import { MembershipsRepository } from './memberships.repository.js';
import { FileFinder } from './search/file-finder.js';
import { FilePositionsRepository } from './search/file-positions.repository.js';
import { SearchGroups } from './search/search-groups.js';
import { SearchIndex } from './search/search-index.js';
import { SearchRepository } from './search/search.repository.js';
import { TwinWarnings } from './twin-warnings.js';
import { TwinsRepository } from './twins.repository.js';

const providers = [
  Aliases,
  AliasesRepository,
  AliasListing,
  Blobs,
  BlobsRepository,
  FileBatches,
  FileFinder,
  FileListing,
  FileLookup,
  FilePositionsRepository,
  FilesRepository,
  FilesService,
  FileUrls,
  FileWrites,
  InPlaceFiles,
  { provide: InPlaceReader, useExisting: InPlaceFiles },
  LooseKeys,
  MembershipsRepository,
  SearchGroups,
  SearchIndex,
  SearchRepository,
  SerialMarker,
  StorePairing,
  Sweeper,
  TwinsRepository,
  TwinWarnings,
];

@Module({
  imports: [ClusterModule, DatabaseModule, JobsModule, LoggingModule, StorageModule],
  providers,
  exports: providers,
})
export class FilesModule {}
