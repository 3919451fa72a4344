import { All, Controller, Req, UseFilters, UseInterceptors } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { Request } from 'express';
import type { Representation } from '../http/representation.js';
import { ConditionalInterceptor } from './conditional.interceptor.js';
import { CrossOriginProblemFilter } from './cross-origin-problem.filter.js';
import { MediaService } from './media.service.js';
import { RangeInterceptor } from './range.interceptor.js';
import { RememberInterceptor } from './remember.interceptor.js';
import type { MaybePromise } from '../http/when-ready.js';

/** An old address can be any path that no other route has taken. */
@Controller()
@UseInterceptors(RememberInterceptor, ConditionalInterceptor, RangeInterceptor)
@UseFilters(CrossOriginProblemFilter)
@ApiExcludeController()
export class AliasController {
  constructor(private readonly media: MediaService) {}

  @All('{*path}')
  serve(@Req() request: Request): MaybePromise<Representation> {
    return this.media.answer(request);
  }
}
