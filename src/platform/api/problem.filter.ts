import type { IncomingMessage, ServerResponse } from 'node:http';
import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { pathOf } from '../../http/request-path.js';
import { nothingServedHere } from '../errors/common-problems.js';
import type { Log } from '../logging/log.js';
import { isProblem, Problem } from '../errors/problem.js';
import { sendProblem } from './send-problem.js';

const LINGER_MS = 10_000;

/** Turns every error into an RFC 9457 response. */
@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<IncomingMessage>();
    const response = host.switchToHttp().getResponse<ServerResponse>();
    const problem = asProblem(error);
    const clientLeft = response.destroyed || response.socket?.destroyed === true;
    if (problem.status >= 500 && !clientLeft) {
      this.log.error('request failed', { method: request.method, path: pathOf(request), error });
    }
    if (response.headersSent || clientLeft) {
      // Ending normally would make a partial body look complete.
      response.destroy();
      return;
    }
    sendProblem(response, problem);
    discardBody(request);
  }
}

export function asProblem(error: unknown): Problem {
  if (isProblem(error)) return error;
  const status = error instanceof HttpException ? error.getStatus() : null;
  if (status === 404) return nothingServedHere();
  if (status === 400 || error instanceof URIError) {
    return new Problem('invalid_request', 'The address cannot be decoded. Write a "%" as "%25".');
  }
  return new Problem('internal_error', "Something went wrong. The service's log has the cause.");
}

/** Some clients read the answer only after sending everything, so closing at once would hide it. */
export function discardBody(request: IncomingMessage): void {
  if (request.complete) return;
  const timer = setTimeout(() => request.socket.destroy(), LINGER_MS).unref();
  request.once('end', () => clearTimeout(timer));
  request.unpipe().resume();
}
