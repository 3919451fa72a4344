import { lookup } from 'node:dns/promises';
import { Problem } from '../../platform/errors/problem.js';
import { codingsOf, decoded } from './content-coding.js';
import { refuseErrorPage } from './error-page.js';
import { HostHealth } from './host-health.js';
import { HostPolicy } from './host-policy.js';
import { isHttp } from './http/urls.js';
import { OriginClient, type OriginOptions, type Reply } from './origin-client.js';
import { conditionsFor, fileNameOf, validatorsOf, type Validators } from './reply-facts.js';
import { StartOver, Transfer, type RetryOptions } from './transfer.js';

export type { Validators };

export interface DownloaderOptions extends Partial<RetryOptions>, Omit<OriginOptions, 'resolve'> {
  /** Each is `host`, for any port, or `host:port`. */
  allowedHosts: readonly string[];
  /** Finds a name's addresses. By default the system does. */
  resolve?: OriginOptions['resolve'];
}

export interface FetchOptions {
  /** The validators of an earlier download, to ask only for a newer file. */
  validators?: Validators;
  /** The media type that the entry should have, to tell an error page from the file. */
  expectedType?: string | null;
  signal?: AbortSignal;
  /** Told where the redirects led when the answer is that the file is unchanged. */
  onUnchanged?: (route: Route) => void;
}

export interface Route {
  /** Where the redirects ended. */
  url: URL;
  /** Every address after the first that the request passed through, in order. */
  redirects: URL[];
}

export interface Download extends Route {
  /** Ends only when every byte has come, and throws otherwise. */
  body: AsyncIterable<Buffer>;
  size: number | null;
  contentType: string | null;
  /** From Content-Disposition, without folders. */
  fileName: string | null;
  validators: Validators;
}

/** Downloads URL sources. Share one, since it holds the connections and each host's limit. */
export class Downloader {
  private readonly policy: HostPolicy;
  private readonly client: OriginClient;
  private readonly patience: RetryOptions;
  private readonly running = new Set<AbortController>();
  private closed = false;

  constructor(options: DownloaderOptions) {
    const { timeoutMs, attempts = 5, backoffMs = 500 } = options;
    const resolve = options.resolve ?? ((hostname) => lookup(hostname, { all: true }));
    this.policy = new HostPolicy(options.allowedHosts);
    const health = new HostHealth({
      failures: attempts,
      // About as long as one download's attempts take.
      downAfterMs: backoffMs * 2 ** (attempts - 1) * 0.625,
      restMs: Math.min(timeoutMs, 10_000),
      forgetAfterMs: timeoutMs + 30_000,
    });
    this.client = new OriginClient(this.policy, health, { ...options, resolve });
    this.patience = { attempts, backoffMs };
  }

  /** Refuses a URL that may not be downloaded, without touching the network. */
  check(url: URL): void {
    if (!isHttp(url)) {
      throw new Problem(
        'invalid_source',
        `Only http and https are downloaded, not ${url.protocol.slice(0, -1)}. Copy the files ` +
          'into a root and remove the prefix with stripPrefix.',
      );
    }
    this.policy.check(url);
  }

  /**
   * Hands the file to `consume`, which must let an error of the body pass. When a broken transfer
   * cannot be continued, `consume` is called again with a body that begins at the first byte.
   */
  async fetch<T>(
    url: URL,
    { validators, expectedType = null, signal, onUnchanged }: FetchOptions,
    consume: (download: Download) => Promise<T>,
  ): Promise<T | 'not-modified'> {
    this.check(url);
    signal?.throwIfAborted();
    if (this.closed) throw stopping();
    const stop = new AbortController();
    const abort = (): void => stop.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    this.running.add(stop);

    const transfer = new Transfer(this.client, url, this.patience, stop.signal);
    try {
      while (true) {
        const reply = await transfer.start(conditionsFor(validators));
        if (reply.status === 304) {
          onUnchanged?.(reply);
          return 'not-modified';
        }
        try {
          return await consume(downloadOf(reply, transfer.bytes(reply), url, expectedType));
        } catch (error) {
          if (!(error instanceof StartOver)) throw error;
        }
      }
    } finally {
      transfer.end();
      stop.abort();
      this.running.delete(stop);
      signal?.removeEventListener('abort', abort);
    }
  }

  close(): Promise<void> {
    this.closed = true;
    for (const stop of this.running) stop.abort(stopping());
    this.client.close();
    return Promise.resolve();
  }
}

function downloadOf(
  reply: Reply,
  bytes: AsyncIterable<Buffer>,
  url: URL,
  expectedType: string | null,
): Download {
  const codings = codingsOf(reply);
  const sentType = reply.header('content-type') ?? null;
  const body = codings.length > 0 ? decoded(bytes, codings, url) : bytes;
  return {
    url: reply.url,
    redirects: reply.redirects,
    body: refuseErrorPage(body, { url, expectedType, sentType }),
    size: codings.length > 0 ? null : reply.length,
    contentType: sentType,
    fileName: fileNameOf(reply),
    validators: validatorsOf(reply),
  };
}

function stopping(): Problem {
  return new Problem('busy', 'The service is stopping. The download continues after a restart.');
}
