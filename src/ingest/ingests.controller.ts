import { Delete, Get, HttpCode, Param, Post, Query, Req, Res } from '@nestjs/common';
import { ApiResponse } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { collectionsCsv } from '../collections/collection-columns.js';
import { collectionSchema } from '../collections/collection-schemas.js';
import { whereaboutsColumns } from '../files/file-columns.js';
import { usableName } from '../files/file-rows.js';
import { sendCsv, type CsvColumns } from '../platform/api/downloads.js';
import { flag } from '../platform/api/fields.js';
import { formatField, listFormatQuery, sendList, type ListFormat } from '../platform/api/lists.js';
import { Documented, TakesBytes } from '../platform/api/openapi.js';
import { everyItem, pageSchema, pagingFields } from '../platform/api/paging.js';
import { requestBody } from '../platform/api/request-body.js';
import { ApiController } from '../platform/auth/api-controller.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { PublicUrl } from '../platform/config/public-url.js';
import type { Note } from '../platform/errors/note.js';
import { Problem } from '../platform/errors/problem.js';
import { droppedFileSchema, DroppedFiles } from './collecting/dropped-files.js';
import { IngestCollections } from './collecting/ingest-collections.js';
import { droppedCsv, ingestsCsv } from './ingest-columns.js';
import { ingestOptionsSchema } from './ingest-options.js';
import { IngestRecords } from './ingest-records.js';
import { entryStatuses } from './ingest-status.js';
import { entrySchema, ingestSchema, type EntryView, type IngestView } from './ingest-views.js';
import { IngestsService } from './ingests.service.js';
import { checkManifestSize } from './spool.js';

const waitQuery = z.strictObject({ wait: flag.optional().describe('answer when it has ended') });
const startQuery = ingestOptionsSchema.extend(waitQuery.shape);
const entriesQuery = z.strictObject({
  ...pagingFields,
  status: z.enum(entryStatuses).optional(),
  ...formatField,
});

const Ended = ApiResponse({
  status: 200,
  description: 'With wait: the ingest has ended',
  standardSchema: ingestSchema,
});

const noteText = ({ code, detail }: Note): string => `${code}: ${detail}`;

export const entryColumns: CsvColumns<EntryView> = {
  ordinal: (entry) => entry.ordinal,
  line: (entry) => entry.line,
  source: (entry) => entry.source,
  status: (entry) => entry.status,
  fileId: (entry) => entry.fileId,
  url: (entry) => entry.url,
  error: (entry) => entry.error && noteText(entry.error),
  warnings: (entry) => entry.warnings.map(noteText).join(' | '),
  ...whereaboutsColumns,
};

@ApiController('ingests', 'Ingest')
export class IngestsController {
  constructor(
    private readonly ingests: IngestsService,
    private readonly records: IngestRecords,
    private readonly collections: IngestCollections,
    private readonly dropped: DroppedFiles,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @TakesBytes('manifest')
  @Documented('Register the files that a manifest lists', 202, ingestSchema)
  @Ended
  async start(
    @Query({ schema: startQuery }) { wait, ...options }: z.infer<typeof startQuery>,
    @Req() request: Request,
    @Res() response: Response,
  ): Promise<void> {
    checkManifestSize(Number(request.headers['content-length'] ?? 0));
    const { chunks, fileName } = await requestBody(
      request,
      'manifest',
      Object.keys(startQuery.shape),
    );
    if (fileName) options.name ??= usableName(fileName);
    await this.answer(await this.ingests.start(chunks, options), wait, response);
  }

  @Get()
  @NeedsScope('read')
  @Documented('List ingests, newest first', 200, pageSchema(ingestSchema))
  list(
    @Query({ schema: listFormatQuery }) query: ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    return sendList(response, query, ingestsCsv, (paging) => this.records.list(paging));
  }

  @Get(':id')
  @NeedsScope('read')
  @Documented("Show an ingest's progress", 200, ingestSchema)
  show(@Param('id') id: string): Promise<IngestView> {
    return this.records.get(id);
  }

  @Get(':id/entries')
  @NeedsScope('read')
  @Documented('List outcomes in document order', 200, pageSchema(entrySchema))
  async entries(
    @Param('id') id: string,
    @Query({ schema: entriesQuery }) { format, ...filter }: z.infer<typeof entriesQuery>,
    @Res() response: Response,
  ): Promise<void> {
    if (format === 'json') {
      response.json(await this.records.entries(id, filter));
      return;
    }
    const ingest = await this.records.get(id);
    const entries = everyItem((paging) => this.records.entries(id, { ...filter, ...paging }));
    await sendCsv(response, `entries-${ingest.id}.csv`, entryColumns, entries);
  }

  @Get(':id/collections')
  @NeedsScope('read')
  @Documented('List the collections that it made or updated', 200, pageSchema(collectionSchema))
  listCollections(
    @Param('id') id: string,
    @Query({ schema: listFormatQuery }) query: ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    return sendList(response, query, collectionsCsv, (paging) => this.collections.list(id, paging));
  }

  @Get(':id/dropped')
  @NeedsScope('read')
  @Documented(
    'List the files that its manifest no longer lists',
    200,
    pageSchema(droppedFileSchema),
  )
  listDropped(
    @Param('id') id: string,
    @Query({ schema: listFormatQuery }) query: ListFormat,
    @Res() response: Response,
  ): Promise<void> {
    return sendList(response, query, droppedCsv, (paging) => this.dropped.list(id, paging));
  }

  @Post(':id/retry')
  @Documented(
    'Take up failed and unfinished entries, and missing resized copies',
    202,
    ingestSchema,
  )
  @Ended
  async retry(
    @Param('id') id: string,
    @Query({ schema: waitQuery }) { wait }: z.infer<typeof waitQuery>,
    @Res() response: Response,
  ): Promise<void> {
    await this.answer(await this.ingests.retry(id), wait, response);
  }

  @Post(':id/undo')
  @Documented('Delete the files that an ingest created', 202, ingestSchema)
  @Ended
  async undo(
    @Param('id') id: string,
    @Query({ schema: waitQuery }) { wait }: z.infer<typeof waitQuery>,
    @Res() response: Response,
  ): Promise<void> {
    await this.answer(await this.ingests.undo(id), wait, response);
  }

  @Post(':id/cancel')
  @HttpCode(200)
  @Documented('Stop an ingest; what is registered stays', 200, ingestSchema)
  async cancel(@Param('id') id: string): Promise<IngestView> {
    await this.ingests.cancel(id);
    return this.records.get(id);
  }

  @Delete(':id')
  @HttpCode(204)
  @Documented('Delete the record and leave the files', 204)
  remove(@Param('id') id: string): Promise<void> {
    return this.ingests.remove(id);
  }

  private async answer(started: IngestView, wait = false, response: Response): Promise<void> {
    response.setHeader('Location', `${this.publicUrl.prefix}/api/ingests/${started.id}`);
    if (!wait) {
      response.status(202).json(started);
      return;
    }
    const ingest = await this.records.waitFor(started.id, () => response.destroyed);
    if (ingest.status === 'failed' && ingest.error) {
      const { code, detail } = ingest.error;
      throw new Problem(code, detail, { members: { ingest } });
    }
    response.status(200).json(ingest);
  }
}
