import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { pathOf } from '../../http/request-path.js';
import { problemHeaders } from '../../platform/api/send-problem.js';
import { asProblem } from '../../platform/api/problem.filter.js';
import { Log } from '../../platform/logging/log.js';
import { address } from '../markup/address.js';
import { problemView } from '../markup/dialogs.js';
import { currentAddress, prepareReply, redirect } from './reply.js';

/** Shows an error as a page, in the API's words. Without a session, redirects to sign-in. */
@Catch()
export class ErrorPageFilter implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    const problem = asProblem(error);
    if (problem.status >= 500 && !response.destroyed) {
      this.log.error('request failed', { method: request.method, path: pathOf(request), error });
    }
    if (response.headersSent) {
      response.destroy();
    } else if (problem.code === 'unauthorized') {
      const next = request.method === 'GET' ? currentAddress(request).slice('./'.length) : null;
      response.send(prepareReply(response, redirect(address('sign-in', { next }))));
    } else {
      response.removeHeader('Content-Disposition');
      response.set(problemHeaders(problem));
      response.send(prepareReply(response, { ...problemView(problem), status: problem.status }));
    }
  }
}
