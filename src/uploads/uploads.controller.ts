import {
  Controller,
  Delete,
  Get,
  Head,
  Options,
  Param,
  Patch,
  Post,
  Query,
  Res,
} from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiExcludeController, ApiExcludeEndpoint } from '@nestjs/swagger';
import type { Response } from 'express';
import { FileListing } from '../files/file-listing.js';
import {
  uploadQuery,
  writtenFileSchema,
  type UploadOptions,
  type WrittenFile,
} from '../files/file-schemas.js';
import { FilesService } from '../files/files.service.js';
import { TwinWarnings } from '../files/twin-warnings.js';
import { Documented } from '../platform/api/openapi.js';
import { ApiController } from '../platform/auth/api-controller.js';
import { Callers } from '../platform/auth/callers.js';
import { NeedsScope } from '../platform/auth/needs-scope.js';
import { CurrentCaller } from '../platform/auth/request-caller.js';
import { allows, type Caller } from '../platform/auth/scopes.js';
import { PublicUrl } from '../platform/config/public-url.js';
import { Problem } from '../platform/errors/problem.js';
import { describeTus, TUS_BODY_TYPE } from './tus/protocol.js';
import { relativeLocation, TusEndpoint } from './tus/tus-endpoint.js';
import { UploadsService } from './uploads.service.js';

@ApiController('uploads', 'Resumable uploads')
export class UploadsController {
  constructor(
    private readonly tus: TusEndpoint,
    private readonly uploads: UploadsService,
    private readonly files: FilesService,
    private readonly listing: FileListing,
    private readonly twins: TwinWarnings,
    private readonly publicUrl: PublicUrl,
  ) {}

  @Post()
  @NeedsScope('upload')
  @Documented('Begin a tus 1.0 upload of Upload-Length bytes', 201)
  create(
    @Query({ schema: uploadQuery }) query: UploadOptions,
    @CurrentCaller() caller: Caller,
    @Res() response: Response,
  ): Promise<void> {
    // Where a proxy adds a prefix, only a relative address suits clients on both sides of it.
    const locate = (id: string): string =>
      this.publicUrl.prefix ? relativeLocation(response.req, id) : `/api/uploads/${id}`;
    return this.tus.answer(response, { caller, query, locate });
  }

  @Head(':id')
  @NeedsScope('upload')
  @Documented('Ask for the Upload-Offset to go on from', 200)
  offset(
    @Param('id') id: string,
    @CurrentCaller() caller: Caller,
    @Res() response: Response,
  ): Promise<void> {
    return this.tus.answer(response, { caller, id });
  }

  @Patch(':id')
  @NeedsScope('upload')
  @ApiConsumes(TUS_BODY_TYPE)
  @ApiBody({ schema: { type: 'string', format: 'binary' } })
  @Documented('Add bytes at Upload-Offset. The last one makes the file', 204)
  append(
    @Param('id') id: string,
    @CurrentCaller() caller: Caller,
    @Res() response: Response,
  ): Promise<void> {
    return this.tus.answer(response, { caller, id });
  }

  @Delete(':id')
  @NeedsScope('upload')
  @Documented('Give up an unfinished upload', 204)
  terminate(
    @Param('id') id: string,
    @CurrentCaller() caller: Caller,
    @Res() response: Response,
  ): Promise<void> {
    return this.tus.answer(response, { caller, id });
  }

  /** For clients that can send the other methods only as `X-HTTP-Method-Override`. */
  @Post(':id')
  @NeedsScope('upload')
  @ApiExcludeEndpoint()
  override(
    @Param('id') id: string,
    @CurrentCaller() caller: Caller,
    @Res() response: Response,
  ): Promise<void> {
    return this.tus.answer(response, { caller, id });
  }

  @Get(':id/file')
  @NeedsScope('upload')
  @Documented(
    'Describe the file that an upload became. An upload token gets only id and url',
    200,
    writtenFileSchema.partial().required({ id: true, url: true }),
  )
  async file(
    @Param('id') id: string,
    @CurrentCaller() caller: Caller,
  ): Promise<Partial<WrittenFile>> {
    const { fileId } = await this.uploads.get(caller, id);
    if (fileId === null) throw new Problem('conflict', 'This upload is not finished.');
    const view = await this.listing.viewOf(await this.files.get(fileId));
    // Others may have edited the file since.
    if (!allows(caller, 'read')) return { id: view.id, url: view.url };
    const warnings = await this.twins.about(view);
    return warnings.length > 0 ? { ...view, warnings } : view;
  }
}

/** Some clients ask what a server supports before they send a token. */
@Controller('api/uploads')
@ApiExcludeController()
export class TusDiscoveryController {
  constructor(private readonly callers: Callers) {}

  @Options(['', ':id'])
  async describe(@Res() response: Response): Promise<void> {
    const caller = await this.callers.byHeader(response.req.headers.authorization);
    response.writeHead(204, describeTus(caller)).end();
  }
}
