// Problems that more than one module reports, so that each is worded once.
import { Problem } from './problem.js';

export const nothingServedHere = (): Problem =>
  new Problem('not_found', 'Nothing is served at this address.');

export const zeroByteInId = (): Problem =>
  new Problem('invalid_id', 'An id cannot hold a zero byte.');

export const requestEndedEarly = (cause?: unknown): Problem =>
  new Problem('invalid_request', 'The request ended early. Send it again.', { cause });
