import {
  Body,
  Delete,
  Get,
  HttpCode,
  Param,
  Patch,
  Post,
  Put,
  Query,
  Req,
  Res,
} from '@nestjs/common';
import type { Request, Response } from 'express';
import type { z } from 'zod';
import { sendCsv } from '../platform/api/downloads.js';
import { formatField } from '../platform/api/lists.js';
import { isMultipart } from '../platform/api/multipart.js';
import { ApiController } from '../platform/auth/api-controller.js';
import { Conditional } from '../platform/api/conditional.js';
import { Documented, TakesBytes } from '../platform/api/openapi.js';
import { pageSchema } from '../platform/api/paging.js';
import { fileBody } from '../platform/api/request-body.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { CurrentCaller } from '../platform/auth/request-caller.js';
import { allows, type Caller } from '../platform/auth/scopes.js';
import { PublicUrl } from '../platform/config/public-url.js';
import {
  batchRequest,
  batchSchema,
  FileBatches,
  type BatchRequest,
  type BatchResult,
} from './file-batches.js';
import { fileColumns } from './file-columns.js';
import { FileListing } from './file-listing.js';
import { descriptionTag, FilePreconditions } from './file-preconditions.js';
import {
  fileSchema,
  listQuery,
  patchSchema,
  uploadQuery,
  writtenFileSchema,
  type FilePatch,
  type FileView,
  type UploadOptions,
  type WrittenFile,
} from './file-schemas.js';
import type { FileRow } from './file.entity.js';
import { FilesService } from './files.service.js';
import { TwinWarnings } from './twin-warnings.js';
import { checkUploadSize, limitedBody, permittedOptions } from './upload-limits.js';

const exportQuery = listQuery.extend(formatField);

@ApiController('files', 'Files')
export class FilesController {
  constructor(
    private readonly files: FilesService,
    private readonly listing: FileListing,
    private readonly batches: FileBatches,
    private readonly preconditions: FilePreconditions,
    private readonly twins: TwinWarnings,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @NeedsScope('upload')
  @TakesBytes('file')
  @Documented('Store a file', 201, writtenFileSchema)
  async upload(
    @Query({ schema: uploadQuery }) asked: UploadOptions,
    @CurrentCaller() caller: Caller,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<WrittenFile> {
    const options = permittedOptions(caller, asked);
    // A form is longer than its file, so only the count as it arrives can tell.
    if (!isMultipart(request))
      checkUploadSize(caller, Number(request.headers['content-length'] ?? 0));
    const body = await fileBody(request, Object.keys(uploadQuery.shape));
    const file = await this.files.upload(limitedBody(caller, body), options);
    response.setHeader('Location', `${this.publicUrl.prefix}/api/files/${file.id}`);
    const view = await this.describe(file, response);
    // A warning tells of other files, which an upload token may not see.
    return allows(caller, 'read') ? this.withWarnings(view) : view;
  }

  @Get()
  @NeedsScope('read')
  @Documented('List, search or export files', 200, pageSchema(fileSchema))
  async list(
    @Query({ schema: exportQuery }) { format, ...options }: z.infer<typeof exportQuery>,
    @Res() response: Response,
  ): Promise<void> {
    if (format === 'json') {
      response.json(await this.listing.list(options));
      return;
    }
    await sendCsv(response, 'files.csv', fileColumns, this.listing.all(options));
  }

  @Post('batch')
  @NeedsScope('edit')
  @HttpCode(200)
  @Documented('Change or delete many files, with an outcome for each', 200, batchSchema)
  batch(@Body({ schema: batchRequest }) batch: BatchRequest): Promise<BatchResult> {
    return this.batches.apply(batch);
  }

  @Get(':id')
  @NeedsScope('read')
  @Documented('Describe a file', 200, fileSchema)
  async show(
    @Param('id') id: string,
    @Res({ passthrough: true }) response: Response,
  ): Promise<FileView> {
    return this.describe(await this.files.get(id), response);
  }

  @Patch(':id')
  @NeedsScope('edit')
  @Conditional()
  @Documented("Change a file's details", 200, writtenFileSchema)
  async update(
    @Param('id') id: string,
    @Body({ schema: patchSchema }) patch: FilePatch,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<WrittenFile> {
    const check = this.preconditions.of(request.headers);
    const view = await this.describe(await this.files.update(id, patch, check), response);
    return patch.visibility ? this.withWarnings(view) : view;
  }

  @Put(':id/content')
  @NeedsScope('edit')
  @Conditional()
  @TakesBytes('file')
  @Documented("Replace a file's bytes", 200, writtenFileSchema)
  async replaceContent(
    @Param('id') id: string,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<WrittenFile> {
    const body = await fileBody(request);
    const check = this.preconditions.of(request.headers);
    const file = await this.files.replaceContent(id, body, check);
    return this.withWarnings(await this.describe(file, response));
  }

  @Delete(':id')
  @NeedsScope('edit')
  @Conditional()
  @HttpCode(204)
  @Documented('Delete a file with its renditions and aliases', 204)
  remove(@Param('id') id: string, @Req() request: Request): Promise<void> {
    return this.files.remove(id, this.preconditions.of(request.headers));
  }

  private async withWarnings(view: FileView): Promise<WrittenFile> {
    const warnings = await this.twins.about(view);
    return warnings.length > 0 ? { ...view, warnings } : view;
  }

  private async describe(file: FileRow, response: Response): Promise<FileView> {
    const view = await this.listing.viewOf(file);
    response.setHeader('ETag', descriptionTag(view));
    return view;
  }
}
