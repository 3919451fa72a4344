import { STATUS_CODES } from 'node:http';
import { errorCode, errorMessage, Problem } from '../../platform/errors/problem.js';

/** A temporary failure, worth retrying. Its message completes "The download failed: …". */
export class RetryableError extends Error {
  constructor(
    reason: string,
    readonly httpStatus?: number,
  ) {
    super(reason);
  }
}

const RETRYABLE_STATUSES = new Set([
  408, 425, 429, 500, 502, 503, 504, 509, 520, 521, 522, 523, 524,
]);
const TLS_FAULT = /CERT|^ERR_(SSL|TLS)_|^UNABLE_TO_/;
const NETWORK_REASONS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EAI_AGAIN: 'DNS did not answer',
  UND_ERR_SOCKET: 'the server closed the connection',
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: 'the server closed the connection',
  UND_ERR_CONNECT_TIMEOUT: 'connecting timed out',
  UND_ERR_HEADERS_TIMEOUT: 'the request timed out',
  UND_ERR_BODY_TIMEOUT: 'the transfer timed out',
};

const isGone = (status?: number): boolean => status === 404 || status === 410;

/** Passwords and signatures live in a URL's user part and query, so neither is shown. */
export function downloadFailed(url: URL, reason: string, httpStatus?: number): Problem {
  // A file that the old server has lost differs from one that could not be fetched.
  const code = isGone(httpStatus) ? 'source_not_found' : 'download_failed';
  return new Problem(code, `${url.origin}${url.pathname} failed: ${reason}`, {
    members: httpStatus === undefined ? {} : { httpStatus },
  });
}

export function statusFailure(url: URL, status: number): Problem | RetryableError {
  const answer = `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (RETRYABLE_STATUSES.has(status)) return new RetryableError(answer, status);
  const advice = isGone(status)
    ? 'The file is no longer at that address.'
    : 'Check that the address gives the file without signing in.';
  return downloadFailed(url, `${answer}. ${advice}`, status);
}

export function networkFailure(url: URL, error: unknown): Problem | RetryableError {
  if (error instanceof Problem || error instanceof RetryableError) return error;
  const code = errorCode(error) ?? '';
  if (code === 'ENOTFOUND') {
    return downloadFailed(url, `${url.hostname} is not in DNS. Check the name.`);
  }
  if (TLS_FAULT.test(code)) {
    const advice = 'Repair its certificate, or trust the issuer with NODE_EXTRA_CA_CERTS.';
    return downloadFailed(url, `no secure connection could be made (${code}). ${advice}`);
  }
  return new RetryableError(NETWORK_REASONS[code] ?? errorMessage(error));
}
