import { Module } from '@nestjs/common';
import { AuditApiModule } from '../audit/audit-api.module.js';
import { AuditModule } from '../audit/audit.module.js';
import { CollectionsModule } from '../collections/collections.module.js';
import { EmbedModule } from '../embed/embed.module.js';
import { FactsModule } from '../facts/facts.module.js';
import { FilesModule } from '../files/files.module.js';
import { IngestModule } from '../ingest/ingest.module.js';
import { MediaModule } from '../media/media.module.js';
import { AuthModule } from '../platform/auth/auth.module.js';
import { DatabaseModule } from '../platform/database/database.module.js';
import { LoggingModule } from '../platform/logging/logging.module.js';
import { StorageModule } from '../platform/storage/storage.module.js';
import { UploadsApiModule } from '../uploads/uploads-api.module.js';
import { VariantsModule } from '../variants/variants.module.js';
import { AssetsController } from './assets.controller.js';
import { AuditPagesController } from './audits/audits.controller.js';
import { CollectionEdits } from './collections/collection-edits.js';
import { CollectionPages } from './collections/collection-pages.js';
import { CollectionController } from './collections/collection.controller.js';
import { CollectionListController } from './collections/collections.controller.js';
import { GalleryController } from './collections/gallery.controller.js';
import { ConsoleRepository } from './console.repository.js';
import { CutoverReports } from './cutover/cutover-reports.js';
import { CutoverPagesController } from './cutover/cutover.controller.js';
import { AddressesController } from './file/addresses.controller.js';
import { FileEdits } from './file/file-edits.js';
import { FilePages } from './file/file-pages.js';
import { FileController } from './file/file.controller.js';
import { Previews } from './file/previews.js';
import { HomeController } from './home.controller.js';
import { IngestPages } from './ingests/ingest-pages.js';
import { IngestPagesController } from './ingests/ingests.controller.js';
import { SiteFolders } from './ingests/site-folders.js';
import { FormUploads } from './library/form-uploads.js';
import { LibraryPages } from './library/library-pages.js';
import { LibraryController } from './library/library.controller.js';
import { ResumableUploadsController } from './library/resumable-uploads.controller.js';
import { SelectionController } from './library/selection.controller.js';
import { Selections } from './library/selection.js';
import { UploadPageController } from './library/upload.controller.js';
import { UnsentForms } from './requests/unsent-forms.js';
import { ListDownloadsController } from './list-downloads.controller.js';
import { RootController } from './root.controller.js';
import { Sessions } from './sign-in/sessions.js';
import { SignInLinksController } from './sign-in/sign-in-links.controller.js';
import { SignInController } from './sign-in/sign-in.controller.js';
import { TokenPagesController } from './tokens/tokens.controller.js';

@Module({
  imports: [
    AuditApiModule,
    AuditModule,
    AuthModule,
    CollectionsModule,
    DatabaseModule,
    EmbedModule,
    FactsModule,
    FilesModule,
    IngestModule,
    LoggingModule,
    MediaModule,
    StorageModule,
    UploadsApiModule,
    VariantsModule,
  ],
  controllers: [
    RootController,
    AssetsController,
    SignInLinksController,
    SignInController,
    LibraryController,
    SelectionController,
    ListDownloadsController,
    UploadPageController,
    ResumableUploadsController,
    FileController,
    AddressesController,
    CollectionListController,
    CollectionController,
    GalleryController,
    IngestPagesController,
    AuditPagesController,
    CutoverPagesController,
    TokenPagesController,
    // Last, since it takes every other address under /console.
    HomeController,
  ],
  providers: [
    ConsoleRepository,
    Sessions,
    UnsentForms,
    FormUploads,
    LibraryPages,
    Selections,
    Previews,
    FileEdits,
    FilePages,
    CollectionEdits,
    CollectionPages,
    IngestPages,
    SiteFolders,
    CutoverReports,
  ],
})
export class ConsoleModule {}
