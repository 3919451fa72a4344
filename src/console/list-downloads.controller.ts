import { Get, Query, Res } from '@nestjs/common';
import type { Response } from 'express';
import { auditsCsv } from '../audit/audit-columns.js';
import { AuditsService } from '../audit/audits.service.js';
import { collectionsCsv } from '../collections/collection-columns.js';
import { CollectionListing } from '../collections/collection-listing.js';
import { aliasesCsv, AliasListing } from '../files/aliases/alias-listing.js';
import { fileColumns } from '../files/file-columns.js';
import { FileListing } from '../files/file-listing.js';
import { ingestsCsv } from '../ingest/ingest-columns.js';
import { IngestRecords } from '../ingest/ingest-records.js';
import { sendCsv } from '../platform/api/downloads.js';
import { everyItem } from '../platform/api/paging.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { searchQuery, type SearchQuery } from './collections/collections.controller.js';
import { listOptionsOf, Place, type LibraryPosition } from './library/library-query.js';
import { ConsoleController } from './requests/console-controller.js';

/** The console's lists as CSV, the same as the API gives. */
@ConsoleController('lists')
export class ListDownloadsController {
  constructor(
    private readonly files: FileListing,
    private readonly aliases: AliasListing,
    private readonly collections: CollectionListing,
    private readonly ingests: IngestRecords,
    private readonly audits: AuditsService,
  ) {}

  @Get('files.csv')
  @NeedsScope('read')
  listFiles(@Place() place: LibraryPosition, @Res() response: Response): Promise<void> {
    return sendCsv(response, 'files.csv', fileColumns, this.files.all(listOptionsOf(place)));
  }

  @Get('aliases.csv')
  @NeedsScope('read')
  listAliases(@Res() response: Response): Promise<void> {
    return sendCsv(response, aliasesCsv.name, aliasesCsv.columns, this.aliases.all());
  }

  @Get('collections.csv')
  @NeedsScope('read')
  listCollections(
    @Query({ schema: searchQuery }) { q }: SearchQuery,
    @Res() response: Response,
  ): Promise<void> {
    const all = everyItem((paging) => this.collections.list({ q, ...paging }));
    return sendCsv(response, collectionsCsv.name, collectionsCsv.columns, all);
  }

  @Get('ingests.csv')
  @NeedsScope('read')
  listIngests(@Res() response: Response): Promise<void> {
    const all = everyItem((paging) => this.ingests.list(paging));
    return sendCsv(response, ingestsCsv.name, ingestsCsv.columns, all);
  }

  @Get('audits.csv')
  @NeedsScope('read')
  listAudits(@Res() response: Response): Promise<void> {
    const all = everyItem((paging) => this.audits.list(paging));
    return sendCsv(response, auditsCsv.name, auditsCsv.columns, all);
  }
}
