import { HttpCode, Post, Query, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { ApiController } from '../../platform/auth/api-controller.js';
import { Documented, TakesBytes } from '../../platform/api/openapi.js';
import { requestBody } from '../../platform/api/request-body.js';
import { cutoverRequestQuery, cutoverSchema, type CutoverRequestQuery } from './cutover-schemas.js';
import { CutoverService } from './cutover.service.js';
import { MissingDownloads } from './missing-downloads.js';
import { VERDICT_HEADER } from './verdict.js';

@ApiController('cutover-checks', 'Proof')
export class CutoverController {
  constructor(
    private readonly cutover: CutoverService,
    private readonly downloads: MissingDownloads,
  ) {}

  @Post()
  @HttpCode(200)
  @TakesBytes('log')
  @Documented('List the media addresses in an access log that would break', 200, cutoverSchema)
  async check(
    @Query({ schema: cutoverRequestQuery }) { format, ...options }: CutoverRequestQuery,
    @Req() request: Request,
    @Res() response: Response,
  ): Promise<void> {
    const clientLeft = new AbortController();
    response.once('close', () => clientLeft.abort());
    const { chunks } = await requestBody(request, 'log', Object.keys(cutoverRequestQuery.shape));
    if (format === 'json') {
      response.json(await this.cutover.check(chunks, options, clientLeft.signal));
      return;
    }
    await this.cutover.check(chunks, options, clientLeft.signal, ({ verdict }, missing) => {
      response.setHeader(VERDICT_HEADER, verdict);
      return this.downloads.send(response, format, missing);
    });
  }
}
