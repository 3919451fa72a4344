import { Controller, Get, Next, Req, Res } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { NextFunction, Request, Response } from 'express';
import { FileResolver } from '../media/file-resolver.js';

@Controller()
@ApiExcludeController()
export class RootController {
  constructor(private readonly resolver: FileResolver) {}

  /** A bare `/` leads to the console, unless it is an old address, as `/?attachment_id=5` can be. */
  @Get()
  async redirectToConsole(
    @Req() request: Request,
    @Res() response: Response,
    @Next() next: NextFunction,
  ): Promise<void> {
    if (request.url !== '/' || (await this.resolver.resolve(request.headers.host, '/'))) next();
    else response.set('Cache-Control', 'no-store').redirect('console/');
  }
}
