import type { ServerResponse } from 'node:http';
import type { Problem } from '../errors/problem.js';

const RETRY_AFTER_SECONDS = '5';

/** A handler may have set these for the content that it then failed to send. */
const CONTENT_HEADERS = ['ETag', 'Last-Modified', 'Expires', 'Content-Disposition', 'Location'];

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
  const body = Buffer.from(JSON.stringify(problem));
  for (const name of CONTENT_HEADERS) response.removeHeader(name);
  response.writeHead(problem.status, {
    ...extraHeaders,
    ...problemHeaders(problem),
    'Cache-Control': 'no-store',
    'Content-Type': 'application/problem+json',
    'Content-Length': body.length,
    'X-Content-Type-Options': 'nosniff',
  });
  response.end(response.req.method === 'HEAD' ? undefined : body);
}
