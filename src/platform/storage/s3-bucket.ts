import { Readable } from 'node:stream';
import type * as Sdk from '@aws-sdk/client-s3';
import { errorCode } from '../errors/problem.js';
import { statusOf } from './s3-errors.js';
import type { Part } from './s3-part.js';
import { S3Watchdog } from './s3-watchdog.js';

export interface S3Options {
  bucket: string;
  /** For a service other than Amazon's. */
  endpoint?: string | null;
  /** By default these come from the usual `AWS_*` variables, profile or role. */
  credentials?: { accessKeyId: string; secretAccessKey: string };
  /** How long one attempt at a request without a body waits for its answer. */
  timeoutMs?: number;
  /** Where parts of uploads wait when memory is short. */
  tempDir?: string;
}

type Request<Result> = (
  client: Sdk.S3,
  options: { abortSignal: AbortSignal; requestTimeout?: number },
) => Promise<Result>;

interface HttpRequest {
  headers: Record<string, string>;
  clone(): HttpRequest;
}

const SLOWEST_BYTES_PER_MS = 64;

/** The connection to one bucket. The SDK tries each request three times. */
export class Bucket {
  readonly watchdog: S3Watchdog;
  private readonly closing = new AbortController();

  private constructor(
    private readonly sdk: typeof Sdk,
    private readonly client: Sdk.S3,
    readonly name: string,
    private readonly timeoutMs: number,
  ) {
    this.watchdog = new S3Watchdog(() => this.probe(), timeoutMs);
  }

  static async connect(options: S3Options): Promise<Bucket> {
    const { bucket, endpoint, credentials, timeoutMs = 5000 } = options;
    // The SDK's notice about Node 20 would break a log of JSON lines.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
    const sdk = await import('@aws-sdk/client-s3');
    // Each viewer holds a socket. At the SDK's limit of 50, paused videos would block everything.
    const agent = { keepAlive: true, maxSockets: Infinity };
    const region = process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION;
    const client = new sdk.S3({
      credentials,
      region: region ?? (endpoint ? 'us-east-1' : undefined),
      ...(endpoint && { endpoint, forcePathStyle: true }),
      // Many S3 services refuse the CRC headers. `put` sends checksums that all of them take.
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
    return new Bucket(sdk, client, bucket, timeoutMs);
  }

  /** Makes a request. One that stores `size` bytes gets time for a slow link. */
  async ask<Result>(
    request: Request<Result>,
    { size, signal }: { size?: number; signal?: AbortSignal } = {},
  ): Promise<Result> {
    signal?.throwIfAborted();
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const requestTimeout =
      size === undefined ? undefined : 6 * this.timeoutMs + Math.ceil(size / SLOWEST_BYTES_PER_MS);
    signal?.addEventListener('abort', abort);
    try {
      const options = { abortSignal: stop.signal, requestTimeout };
      return await this.watchdog.watch(() => request(this.client, options), abort);
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  /** Stores an object, or one part of an upload. */
  async put(
    target: Sdk.PutObjectRequest | Sdk.UploadPartRequest,
    part: Part,
    signal?: AbortSignal,
  ): Promise<Sdk.PutObjectCommandOutput> {
    const { md5, sha256 } = await part.finish();
    // A bucket with Object Lock refuses a body without a checksum.
    const input = { ...target, ContentMD5: md5, ContentLength: part.size };
    const command = (
      'UploadId' in input
        ? new this.sdk.UploadPartCommand(input)
        : new this.sdk.PutObjectCommand(input)
    ) as Sdk.PutObjectCommand;

    // The SDK neither signs nor retries a stream, so each attempt gets its own at the last moment.
    command.middlewareStack.add(
      (next) => (args) => {
        (args.request as HttpRequest).headers['x-amz-content-sha256'] = sha256;
        return next(args);
      },
      { step: 'build' },
    );
    command.middlewareStack.add(
      (next) => async (args) => {
        const body = Readable.from(part.read(), { objectMode: false });
        const request = Object.assign((args.request as HttpRequest).clone(), { body });
        const unreadable = new Promise<never>((_, reject) => body.on('error', reject));
        try {
          return await Promise.race([next({ ...args, request }), unreadable]);
        } finally {
          body.destroy();
        }
      },
      { step: 'deserialize', priority: 'low' },
    );
    return this.ask((client, options) => client.send(command, options), {
      size: part.size,
      signal,
    });
  }

  close(): void {
    this.watchdog.stop();
    this.closing.abort();
    this.client.destroy();
  }

  private probe(): Promise<boolean> {
    return this.client.headBucket({ Bucket: this.name }, { abortSignal: this.closing.signal }).then(
      () => true,
      // Requests that are refused fail fast by themselves, and name the cause.
      (error: unknown) => statusOf(error) !== undefined || errorCode(error) === 'ECONNREFUSED',
    );
  }
}
