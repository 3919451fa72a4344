import type { IncomingMessage } from 'node:http';
import { pathOf } from '../http/request-path.js';
import { Problem } from '../platform/errors/problem.js';

const WORKER_PATHS = new Set(['/health/live', '/health/ready', '/metrics']);

/** Not a 404: a cache behind a balancer that names a worker by mistake would remember that. */
export function onlyWorkerRoutes(
  request: IncomingMessage,
  _response: unknown,
  next: (error?: Problem) => void,
): void {
  const detail = 'This node is a worker. Ask one whose STOWAGE_ROLE is "serve" or "all".';
  next(WORKER_PATHS.has(pathOf(request)) ? undefined : new Problem('worker_only', detail));
}
