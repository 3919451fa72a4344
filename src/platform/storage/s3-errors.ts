import type { S3ServiceException } from '@aws-sdk/client-s3';
import { errorCode, isProblem, Problem } from '../errors/problem.js';

const FULL_NAMES = new Set([
  'QuotaExceeded',
  'XMinioStorageFull',
  'XMinioAdminBucketQuotaExceeded',
]);

/** These come with a status of 400, although the same request may succeed next time. */
const PASSING_NAMES = new Set(['RequestTimeout', 'IncompleteBody', 'BadDigest']);

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<S3ServiceException> | null)?.$metadata?.httpStatusCode;
}

export function isNamed(error: unknown, name: string): boolean {
  return error instanceof Error && error.name === name;
}

/** Visitors see the text, so the bucket and the SDK's message stay in the cause, which is logged. */
export function failS3(cause: unknown): never {
  if (isProblem(cause)) throw cause;
  const name = cause instanceof Error ? cause.name : 'unknown error';
  const status = statusOf(cause);
  if (status === 507 || FULL_NAMES.has(name)) {
    const detail = `The S3 bucket is full (${name}). Raise its quota or free some space, and retry.`;
    throw new Problem('storage_full', detail, { cause });
  }
  throw new Problem('storage_unavailable', explain(cause, name, status), { cause });
}

function explain(cause: unknown, name: string, status: number | undefined): string {
  if (name === 'CredentialsProviderError') {
    return 'There are no S3 credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.';
  }
  if (status === 401 || status === 403 || /^(Expired|Invalid)Token$/.test(name)) {
    return "S3 refused access. Check the AWS_* credentials, the bucket's policy and this clock.";
  }
  if (
    status === 301 ||
    name === 'AuthorizationHeaderMalformed' ||
    (cause instanceof Error && cause.message === 'Region is missing')
  ) {
    return "Set AWS_REGION to the S3 bucket's region.";
  }
  if (name === 'NoSuchBucket' || name === 'NotFound') {
    return 'The S3 bucket does not exist. Create it, or correct STOWAGE_S3_BUCKET.';
  }
  if (status !== undefined && isPermanent(status, name)) {
    return `S3 refused the request with ${status} (${name}), and will until the bucket's settings or Stowage's are corrected. The service's log has S3's own words.`;
  }
  if (status !== undefined) return `S3 answered ${status} (${name}). Try again shortly.`;
  const reason = errorCode(cause) ?? name;
  return `S3 cannot be reached (${reason}). Check that it runs, and STOWAGE_S3_ENDPOINT.`;
}

function isPermanent(status: number, name: string): boolean {
  if (status >= 500) return status === 501;
  return status >= 300 && ![408, 409, 429].includes(status) && !PASSING_NAMES.has(name);
}
