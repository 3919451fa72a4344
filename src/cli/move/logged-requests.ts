import { logLines } from '../../audit/cutover/logs/log-lines.js';
import { LogReader } from '../../audit/cutover/logs/log-reader.js';
import type { LoggedRequest } from '../../audit/cutover/logs/logged-request.js';
import { openInput } from '../input.js';

/** The statuses which show that the old server had a file. */
export const SERVED = [200, 206, 304];

/** The GET and HEAD requests in some logs, a batch at a time. */
export async function* loggedRequests(logs: string[]): AsyncGenerator<LoggedRequest[], void> {
  for (const log of logs) {
    const reader = new LogReader();
    for await (const lines of logLines((await openInput(log)).stream)) {
      yield lines
        .map((line) => reader.read(line))
        .filter((request) => typeof request !== 'string')
        .filter(({ method }) => method === 'GET' || method === 'HEAD');
    }
  }
}
