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

export class TimeoutError extends RetryableError {}

/** A reply that cannot be read, and would be no better the next time. */
export class MalformedReply extends Error {}

const RETRYABLE_STATUSES = new Set([
  408, 425, 429, 500, 502, 503, 504, 509, 520, 521, 522, 523, 524,
]);
const TLS_FAULT = /CERT|^ERR_(SSL|TLS)_|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^EPROTO$/;
const NETWORK_REASONS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the server closed the connection',
  EHOSTUNREACH: 'the host cannot be reached',
  ENETUNREACH: 'the network cannot be reached',
  EAI_AGAIN: 'DNS did not answer',
};

/** Passwords and signatures live in a URL's user part and query, so neither is shown. */
export function downloadFailed(url: URL, reason: string, httpStatus?: number): Problem {
  return new Problem('download_failed', `${url.origin}${url.pathname} failed: ${reason}`, {
    members: httpStatus === undefined ? {} : { httpStatus },
  });
}

export function statusFailure(url: URL, status: number): Problem | RetryableError {
  const answer = `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (RETRYABLE_STATUSES.has(status)) return new RetryableError(answer, status);
  const advice =
    status === 404 || status === 410
      ? 'The file is no longer at that address.'
      : 'Check that the address gives the file without signing in.';
  return downloadFailed(url, `${answer}. ${advice}`, status);
}

export function networkFailure(url: URL, error: unknown): Problem | RetryableError {
  if (error instanceof Problem || error instanceof RetryableError) return error;
  if (error instanceof MalformedReply) return downloadFailed(url, `${error.message}.`);
  const code = errorCode(error) ?? '';
  if (code === 'ETIMEDOUT') return new TimeoutError('the connection timed out');
  if (code === 'ENOTFOUND') {
    return downloadFailed(url, `${url.hostname} is not in DNS. Check the name.`);
  }
  if (TLS_FAULT.test(code)) {
    const advice =
      'Trust its issuer with NODE_EXTRA_CA_CERTS, or accept old TLS and any certificate from it ' +
      `by adding ${url.host} to STOWAGE_FETCH_INSECURE_HOSTS.`;
    return downloadFailed(url, `no secure connection could be made (${code}). ${advice}`);
  }
  return new RetryableError(NETWORK_REASONS[code] ?? errorMessage(error));
}

/** The proxy could not be reached, or broke off. */
export function proxyFailure(url: URL, proxy: URL, error: unknown): Problem | RetryableError {
  const failure = networkFailure(proxy, error);
  if (failure instanceof Problem) return downloadFailed(url, `the proxy ${failure.detail}`);
  const reason = `${failure.message} at the proxy ${proxy.host}`;
  return failure instanceof TimeoutError ? new TimeoutError(reason) : new RetryableError(reason);
}

/** The status is the proxy's, so it says nothing of whether the file exists. */
export function proxyRefusal(url: URL, proxy: URL, status: number): Problem | RetryableError {
  const answer =
    `the proxy ${proxy.host} answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (RETRYABLE_STATUSES.has(status)) return new RetryableError(answer);
  const advice =
    status === 407
      ? "Put its user and password in the proxy's URL."
      : 'If it refuses tunnels to an address, set STOWAGE_FETCH_TRUST_PROXY=true.';
  return downloadFailed(url, `${answer}. ${advice}`);
}
