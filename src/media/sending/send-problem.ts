import type { ServerResponse } from 'node:http';
import { CROSS_ORIGIN_FIELDS } from '../../http/cors.js';
import type { Representation } from '../../http/representation.js';
import type { Problem } from '../../platform/errors/problem.js';

const RETRY_AFTER_SECONDS = '5';

/** Answers in place of a representation. It needs no exception filter, so it works in any app. */
export function sendProblem(
  response: ServerResponse,
  problem: Problem,
  representation: Representation,
): void {
  const body = Buffer.from(JSON.stringify(problem));
  response.writeHead(problem.status, {
    ...(representation.presentation.cors && CROSS_ORIGIN_FIELDS),
    ...(problem.status === 503 && { 'Retry-After': RETRY_AFTER_SECONDS }),
    ...problem.headers,
    'Cache-Control': 'no-store',
    'Content-Type': 'application/problem+json',
    'Content-Length': body.length,
    'X-Content-Type-Options': 'nosniff',
  });
  response.end(response.req.method === 'HEAD' ? undefined : body);
}
