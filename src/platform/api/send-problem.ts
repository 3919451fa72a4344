import type { ServerResponse } from 'node:http';
import type { Request } from 'express';
import type { Problem } from '../errors/problem.js';

const RETRY_AFTER_SECONDS = '5';

/** A handler may have set these for the content that it then failed to send. */
const CONTENT_HEADERS = ['ETag', 'Last-Modified', 'Expires', 'Content-Disposition', 'Location'];

/** Another form for a problem, or `null` for JSON. */
export type ProblemForm = (
  request: Request,
  problem: Problem,
) => { body: string; headers: Record<string, string> } | null;

/** The Express setting that holds a `ProblemForm`. Applications that use the library have none. */
export const PROBLEM_FORM = 'stowage problem form';

/** The headers that go with a problem, whether it is sent as JSON or shown as a page. */
export function problemHeaders(problem: Problem): Record<string, string> {
  return {
    ...(problem.status === 503 && { 'Retry-After': RETRY_AFTER_SECONDS }),
    ...problem.headers,
  };
}

/** Writes an RFC 9457 response. It needs no exception filter, so it works in any application. */
export function sendProblem(
  response: ServerResponse,
  problem: Problem,
  extraHeaders: Record<string, string> = {},
): void {
  const request = response.req as Partial<Request>;
  const form = request.app?.get(PROBLEM_FORM) as ProblemForm | undefined;
  const other = form?.(request as Request, problem);
  const body = Buffer.from(other?.body ?? JSON.stringify(problem));
  for (const name of CONTENT_HEADERS) response.removeHeader(name);
  response.writeHead(problem.status, {
    ...extraHeaders,
    ...problemHeaders(problem),
    'Cache-Control': 'no-store',
    'Content-Type': 'application/problem+json',
    ...other?.headers,
    'Content-Length': body.length,
    'X-Content-Type-Options': 'nosniff',
  });
  response.end(response.req.method === 'HEAD' ? undefined : body);
}
