import { Readable } from 'node:stream';
import {
  Controller,
  Get,
  Param,
  Req,
  Res,
  StreamableFile,
  UseFilters,
  UseInterceptors,
} from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { Request, Response } from 'express';
import { CollectionAccess } from '../../collections/public/collection-access.js';
import { CROSS_ORIGIN_FIELDS } from '../../http/cors.js';
import type { Presentation, Representation } from '../../http/representation.js';
import { ConditionalInterceptor } from '../../media/conditional.interceptor.js';
import { CrossOriginProblemFilter } from '../../media/cross-origin-problem.filter.js';
import { fromBuffer } from '../../media/library/representations.js';
import { MediaService } from '../../media/media.service.js';
import { RangeInterceptor } from '../../media/range.interceptor.js';
import { inChunks } from '../../platform/api/downloads.js';
import { Documented } from '../../platform/api/openapi.js';
import { errorMessage, Problem } from '../../platform/errors/problem.js';
import { Log } from '../../platform/logging/log.js';
import { jsonLd } from '../json-ld.js';
import { ManifestService, PRESENTATION_CONTEXT } from './manifest.service.js';

/** A longer manifest is sent as it is written, and so has no length and no ETag. */
const HELD_CHARACTERS = 2 * 1024 * 1024;

@Controller('collections/:id')
@UseInterceptors(ConditionalInterceptor, RangeInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiTags('IIIF')
export class ManifestController {
  constructor(
    private readonly media: MediaService,
    private readonly access: CollectionAccess,
    private readonly manifests: ManifestService,
    private readonly log: Log,
  ) {}

  @Get('manifest.json')
  @Documented('Get a collection as an IIIF Presentation 3 manifest', 200)
  manifest(
    @Param('id') segment: string,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<Representation | StreamableFile> {
    return this.media.aliasOr(request, async () => {
      const { accept, authorization } = request.headers;
      const visit = await this.access.visit(segment, authorization);
      const { access, manifests } = this;
      async function* whole(): AsyncGenerator<string> {
        yield* manifests.write(visit);
        // An ingest may have replaced the parts meanwhile, and the list would look complete.
        const { collection } = await access.visit(segment, authorization);
        if (collection.version === visit.collection.version) return;
        const headers = { 'Retry-After': '1' };
        throw new Problem('busy', 'The collection changed just now. Try again.', { headers });
      }

      // With no lifetime, so that a file that is made private leaves it at once.
      const isPrivate = visit.grant.kind !== 'public';
      const presentation = { ...jsonLd(PRESENTATION_CONTEXT, accept), private: isPrivate };
      const chunks = inChunks(whole());
      let start = '';
      while (start.length < HELD_CHARACTERS) {
        const next = await chunks.next();
        if (next.done) return fromBuffer(Buffer.from(start), presentation);
        start += next.value;
      }
      return this.stream(start, request.method === 'HEAD' ? [] : chunks, presentation, response);
    });
  }

  private stream(
    start: string,
    rest: AsyncIterable<string> | [],
    presentation: Presentation,
    response: Response,
  ): StreamableFile {
    const body = Readable.from(rest, { objectMode: false });
    body.unshift(start);
    response.set(CROSS_ORIGIN_FIELDS).set({
      'Cache-Control': presentation.private ? 'private, no-cache' : 'no-cache',
      'X-Content-Type-Options': 'nosniff',
      Vary: 'Accept',
    });
    response.once('close', () => body.destroy());
    // Closing the connection is the only way left to say that the body is not whole.
    return new StreamableFile(body, { type: presentation.type }).setErrorHandler((error) => {
      this.log.warn('cut a manifest short', { error: errorMessage(error) });
      response.destroy();
    });
  }
}
