import type { ServerResponse } from 'node:http';
import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import type { Request } from 'express';
import { ProblemFilter } from '../platform/api/problem.filter.js';
import { CROSS_ORIGIN_FIELDS } from '../http/cors.js';
import { Log } from '../platform/logging/log.js';
import { PassOn } from './pass-on.js';

/** Lets a page on another origin read why its request failed, such as that a link has expired. */
@Catch()
export class CrossOriginProblemFilter implements ExceptionFilter {
  private readonly problems: ProblemFilter;

  constructor(log: Log) {
    this.problems = new ProblemFilter(log);
  }

  catch(error: unknown, host: ArgumentsHost): void {
    const response = host.switchToHttp().getResponse<ServerResponse>();
    if (error instanceof PassOn) {
      const request = host.switchToHttp().getRequest<Request>();
      error.pass(request, response, request.originalUrl);
      return;
    }
    if (!response.headersSent) response.setHeaders(new Map(Object.entries(CROSS_ORIGIN_FIELDS)));
    this.problems.catch(error, host);
  }
}
