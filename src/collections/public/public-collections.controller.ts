import { Controller, Get, Param, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { ApiParam, ApiQuery, ApiTags } from '@nestjs/swagger';
import type { Request } from 'express';
import { z } from 'zod';
import { percentDecode } from '../../http/percent-decode.js';
import type { Representation } from '../../http/representation.js';
import { ConditionalInterceptor } from '../../media/conditional.interceptor.js';
import { CrossOriginProblemFilter } from '../../media/cross-origin-problem.filter.js';
import { FilePresenter } from '../../media/file-presenter.js';
import { fromBuffer } from '../../media/library/representations.js';
import { DocumentedMedia } from '../../media/media-docs.js';
import { MediaService } from '../../media/media.service.js';
import { RangeInterceptor } from '../../media/range.interceptor.js';
import { requestTarget } from '../../media/request-target.js';
import { parseFields } from '../../platform/api/fields.js';
import { Documented } from '../../platform/api/openapi.js';
import { pagingFields } from '../../platform/api/paging.js';
import { indexSchema, type CollectionIndex } from '../collection-schemas.js';
import type { PartFile } from '../part-reader.js';
import { CollectionAccess, type Visit } from './collection-access.js';

const indexQuery = z.object({ limit: pagingFields.limit, cursor: z.string().optional() });

@Controller('collections/:id')
@UseInterceptors(ConditionalInterceptor, RangeInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiTags('Collections')
export class PublicCollectionsController {
  constructor(
    private readonly media: MediaService,
    private readonly access: CollectionAccess,
    private readonly presenter: FilePresenter,
  ) {}

  @Get('index.json')
  @Documented("List a collection's parts and their public files", 200, indexSchema)
  @ApiQuery({ name: 'limit', type: Number, required: false })
  @ApiQuery({ name: 'cursor', type: String, required: false })
  index(@Param('id') segment: string, @Req() request: Request): Promise<Representation> {
    return this.media.aliasOr(request, async () => {
      const visit = await this.access.visit(segment, request.headers.authorization);
      const page = await this.access.parts(visit, parseFields(indexQuery, request.query));
      const { title, description, metadata } = visit.collection;
      const items = page.items.map(({ order, label, files }) => {
        return { order, label, files: files.map((file) => this.describe(visit, file)) };
      });
      const index = { title, description, metadata, items, nextCursor: page.nextCursor };
      // With no lifetime, so that a file that is made private leaves it at once.
      return fromBuffer(Buffer.from(JSON.stringify(index satisfies CollectionIndex)), {
        type: 'application/json',
        disposition: 'inline',
        cors: true,
        private: visit.grant.kind !== 'public',
      });
    });
  }

  @Get('files/*path')
  @DocumentedMedia('Get a file by its path in a collection')
  @ApiParam({ name: 'path', type: String, description: 'relative to the manifest' })
  file(@Param('id') segment: string, @Req() request: Request): Promise<Representation> {
    return this.media.aliasOr(request, async () => {
      const { host, authorization } = request.headers;
      const target = requestTarget(request.originalUrl, host);
      const path = percentDecode(target.pathAndQuery.replace(/^(\/[^/]*){3}\/|\?.*/gs, ''));
      const query = target.query === '' ? null : new URLSearchParams(target.query);
      const token = query?.get('token');
      const granted = await this.access.file(segment, { path }, { authorization, token });
      return this.presenter.present({ ...granted, query, incoming: request, lenient: false });
    });
  }

  private describe(visit: Visit, part: PartFile): CollectionIndex['items'][0]['files'][0] {
    const { id, name, contentType, size, width, height, title, alt, caption } = part.file;
    const place = { fileId: id, role: part.role, path: part.path };
    const url = this.access.urlOf(visit, part);
    return { ...place, name, contentType, size, url, width, height, title, alt, caption };
  }
}
