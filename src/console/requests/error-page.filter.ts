import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { pathOf } from '../../http/request-path.js';
import { problemHeaders } from '../../platform/api/send-problem.js';
import { isMultipart } from '../../platform/api/multipart.js';
import { asProblem } from '../../platform/api/problem.filter.js';
import { Log } from '../../platform/logging/log.js';
import { address } from '../markup/address.js';
import { problemView } from '../markup/dialogs.js';
import { prepareReply, redirect } from './reply.js';
import { requestState } from './request-state.js';
import { UnsentForms } from './unsent-forms.js';
import { wayBack, withinConsole } from './way-back.js';

/** Shows an error as a page, in the API's words. Without a session, redirects to sign-in. */
@Catch()
export class ErrorPageFilter implements ExceptionFilter {
  constructor(
    private readonly log: Log,
    private readonly unsent: UnsentForms,
  ) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    const problem = asProblem(error);
    if (problem.status >= 500 && !response.destroyed) {
      this.log.error('request failed', { method: request.method, path: pathOf(request), error });
    }
    const isChange = request.method === 'POST';
    if (response.headersSent) {
      response.destroy();
    } else if (problem.code === 'unauthorized') {
      const next = isChange ? this.backWithForm(request) : withinConsole(request.originalUrl);
      response.send(prepareReply(response, redirect(address('sign-in', { next }))));
    } else {
      response.removeHeader('Content-Disposition');
      response.set(problemHeaders(problem));
      const back = requestState(request).isStale ? this.backWithForm(request) : wayBack(request);
      const view = problemView(problem, isChange ? back : null);
      response.send(prepareReply(response, { ...view, status: problem.status }));
    }
  }

  /** The page of a form that its session did not live to send. It says so, and offers the form. */
  private backWithForm(request: Request): string | null {
    const action = withinConsole(request.originalUrl);
    if (action === 'sign-out') return null;
    const { values } = requestState(request).form;
    const unsent = isMultipart(request) ? null : this.unsent.seal({ action, values });
    return address(wayBack(request), { notice: 'unsent', unsent });
  }
}
