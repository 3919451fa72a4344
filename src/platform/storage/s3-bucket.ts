import type * as Sdk from '@aws-sdk/client-s3';
import { errorCode, isProblem, Problem } from '../errors/problem.js';

export interface S3Options {
  bucket: string;
  /** For a service other than Amazon's. */
  endpoint?: string | null;
  /** By default these come from the usual `AWS_*` variables, profile or role. */
  credentials?: { accessKeyId: string; secretAccessKey: string };
  /** How long one attempt at a request without a body waits for its answer. */
  timeoutMs?: number;
}

export interface Bucket {
  client: Sdk.S3;
  name: string;
  /** Options for a request that stores `size` bytes, with time for a slow link. */
  writing(
    size: number,
    signal?: AbortSignal,
  ): { requestTimeout: number; abortSignal?: AbortSignal };
}

const SLOWEST_BYTES_PER_MS = 64;
const FULL_NAMES = new Set([
  'QuotaExceeded',
  'XMinioStorageFull',
  'XMinioAdminBucketQuotaExceeded',
]);

export async function connectBucket(options: S3Options): Promise<Bucket> {
  const { bucket, endpoint, credentials, timeoutMs = 5000 } = options;
  // The SDK's notice about Node 20 would break a log of JSON lines.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { S3 } = await import('@aws-sdk/client-s3');
  // Each viewer holds a socket. At the SDK's limit of 50, paused videos would block everything.
  const agent = { keepAlive: true, maxSockets: Infinity };
  const region = process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION;
  const client = new S3({
    credentials,
    region: region ?? (endpoint ? 'us-east-1' : undefined),
    ...(endpoint && { endpoint, forcePathStyle: true }),
    // The signature already covers a body's SHA-256, and many S3 services refuse the CRC headers.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    // By default the SDK waits for ever, and a request time-out only prints a warning.
    requestHandler: {
      httpAgent: agent,
      httpsAgent: agent,
      connectionTimeout: timeoutMs,
      requestTimeout: timeoutMs,
      throwOnRequestTimeout: true,
      socketTimeout: 6 * timeoutMs,
    },
  });
  return {
    client,
    name: bucket,
    writing: (size, abortSignal) => ({
      requestTimeout: 6 * timeoutMs + Math.ceil(size / SLOWEST_BYTES_PER_MS),
      abortSignal,
    }),
  };
}

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<Sdk.S3ServiceException> | null)?.$metadata?.httpStatusCode;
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
  if (status === 401 || status === 403) {
    return "S3 refused access. Check the AWS_* credentials, the bucket's policy and this clock.";
  }
  if (status === 301 || (cause instanceof Error && cause.message === 'Region is missing')) {
    return "Set AWS_REGION to the S3 bucket's region.";
  }
  if (name === 'NoSuchBucket' || name === 'NotFound') {
    return 'The S3 bucket does not exist. Create it, or correct STOWAGE_S3_BUCKET.';
  }
  if (status !== undefined) return `S3 answered ${status} (${name}). Try again shortly.`;
  const reason = errorCode(cause) ?? name;
  return `S3 cannot be reached (${reason}). Check that it runs, and STOWAGE_S3_ENDPOINT.`;
}
