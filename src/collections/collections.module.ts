import { Module } from '@nestjs/common';
import { FilesModule } from '../files/files.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { JobsModule } from '../platform/jobs/jobs.module.js';
import { CollectionEmbeds } from './collection-embeds.js';
import { CollectionLinks } from './collection-links.js';
import { CollectionListing } from './collection-listing.js';
import { CollectionsRepository } from './collections.repository.js';
import { CollectionsService } from './collections.service.js';
import { Contents } from './contents.js';
import { ContentsRepository } from './contents.repository.js';
import { DiscardVersionJob } from './discard-version.job.js';
import { Drafts } from './drafts/drafts.js';
import { DraftsRepository } from './drafts/drafts.repository.js';
import { EditedOrder } from './drafts/edited-order.js';
import { Galleries } from './galleries.js';
import { PartReader } from './part-reader.js';

const exported = [
  CollectionEmbeds,
  CollectionLinks,
  CollectionListing,
  CollectionsRepository,
  CollectionsService,
  Contents,
  ContentsRepository,
  Drafts,
  DraftsRepository,
  EditedOrder,
  PartReader,
];

@Module({
  imports: [AuthModule, DatabaseModule, FilesModule, JobsModule],
  providers: [...exported, DiscardVersionJob, Galleries],
  exports: exported,
})
export class CollectionsModule {}
