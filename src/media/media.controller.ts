import { All, Controller, Get, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { ApiExcludeEndpoint, ApiParam, ApiTags } from '@nestjs/swagger';
import type { Request } from 'express';
import type { Representation } from '../http/representation.js';
import { ConditionalInterceptor } from './conditional.interceptor.js';
import { CrossOriginProblemFilter } from './cross-origin-problem.filter.js';
import { DocumentedMedia } from './media-docs.js';
import { MediaService } from './media.service.js';
import { RangeInterceptor } from './range.interceptor.js';
import { RememberInterceptor } from './remember.interceptor.js';
import type { MaybePromise } from '../http/when-ready.js';

@Controller('media')
@UseInterceptors(RememberInterceptor, ConditionalInterceptor, RangeInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiTags('Media')
export class MediaController {
  constructor(private readonly media: MediaService) {}

  @Get(':id')
  @DocumentedMedia('Get a file')
  byId(@Req() request: Request): MaybePromise<Representation> {
    return this.media.answer(request);
  }

  @Get(':id/:name')
  @DocumentedMedia('Get a file under any name')
  @ApiParam({ name: 'name', type: String, description: "need not be the file's own" })
  byIdAndName(@Req() request: Request): MaybePromise<Representation> {
    return this.media.answer(request);
  }

  /** Preflights, other methods, a missing id, and old addresses that lie under `/media`. */
  @All('{*path}')
  @ApiExcludeEndpoint()
  other(@Req() request: Request): MaybePromise<Representation> {
    return this.media.answer(request);
  }
}
