import { HttpCode, Post, Query, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { ApiController } from '../../platform/auth/api-controller.js';
import { Documented, TakesBytes } from '../../platform/api/openapi.js';
import { requestBody } from '../../platform/api/request-body.js';
import {
  cutoverQuery,
  cutoverSchema,
  type CutoverOptions,
  type CutoverReport,
} from './cutover-schemas.js';
import { CutoverService } from './cutover.service.js';

@ApiController('cutover-checks', 'Proof')
export class CutoverController {
  constructor(private readonly cutover: CutoverService) {}

  @Post()
  @HttpCode(200)
  @TakesBytes('log')
  @Documented('List the media addresses in an access log that would break', 200, cutoverSchema)
  async check(
    @Query({ schema: cutoverQuery }) options: CutoverOptions,
    @Req() request: Request,
    @Res({ passthrough: true }) response: Response,
  ): Promise<CutoverReport> {
    const clientLeft = new AbortController();
    response.once('close', () => clientLeft.abort());
    const { chunks } = await requestBody(request, 'log', Object.keys(cutoverQuery.shape));
    return this.cutover.check(chunks, options, clientLeft.signal);
  }
}
