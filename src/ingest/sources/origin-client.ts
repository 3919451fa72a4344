import {
  downloadFailed,
  networkFailure,
  RetryableError,
  statusFailure,
} from './download-failure.js';
import type { HostHealth } from './host-health.js';
import { HostLimiter } from './host-limiter.js';
import type { HostPolicy } from './host-policy.js';
import { CookieJar } from './http/cookie-jar.js';
import { Dialer, type DialOptions } from './http/dialer.js';
import { HttpClient, type HttpResponse } from './http/http-client.js';
import { basicCredentials, isHttp } from './http/urls.js';

/** Its `release` also frees the host's slot. */
export interface Reply extends HttpResponse {
  /** Where the redirects ended. */
  url: URL;
  /** Every address after the first that the request passed through, in order. */
  redirects: URL[];
  /** The first value of a field. */
  header(name: string): string | undefined;
}

export interface OriginOptions extends DialOptions {
  /** Requests in flight to one host. */
  perHost: number;
}

const REDIRECTS = new Set([300, 301, 302, 303, 307, 308]);
/** The same as curl's limit. */
const MAX_REDIRECTS = 50;
const USUAL_HEADERS = { 'user-agent': 'Stowage', accept: '*/*', 'accept-encoding': 'identity' };

/** Makes one GET and follows its redirects, to allowed hosts at permitted addresses only. */
export class OriginClient {
  private readonly limiter: HostLimiter;
  private readonly http: HttpClient;

  constructor(
    private readonly policy: HostPolicy,
    private readonly health: HostHealth,
    options: OriginOptions,
  ) {
    this.limiter = new HostLimiter(options.perHost);
    this.http = new HttpClient(new Dialer(policy, options));
  }

  async get(first: URL, headers: Record<string, string>, signal: AbortSignal): Promise<Reply> {
    let url = first;
    const redirects: URL[] = [];
    const cookies = new CookieJar();
    while (redirects.length <= MAX_REDIRECTS) {
      const credentials = basicCredentials(
        'authorization',
        url.origin === first.origin ? first : url,
      );
      const all = { ...USUAL_HEADERS, ...headers, ...credentials, ...cookies.headersFor(url) };
      const response = await this.request(url, all, signal);
      const header = (name: string): string | undefined => response.fields.get(name)?.[0];
      const location = header('location');
      if (!REDIRECTS.has(response.status) || location === undefined) {
        return { ...response, url, redirects, header };
      }
      response.release();
      cookies.store(url, response.fields.get('set-cookie') ?? []);
      const next = redirectTarget(url, location);
      this.policy.check(next, url);
      redirects.push(next);
      url = next;
    }
    throw downloadFailed(first, `it redirects more than ${MAX_REDIRECTS} times, likely in a loop.`);
  }

  /** Pauses every request to a host. */
  pause(url: URL, milliseconds: number): void {
    this.limiter.pause(url.hostname, milliseconds);
  }

  close(): void {
    this.http.close();
  }

  private async request(
    url: URL,
    headers: Record<string, string>,
    signal: AbortSignal,
  ): Promise<HttpResponse> {
    const leave = await this.limiter.enter(url.hostname, signal);
    let response: HttpResponse;
    try {
      this.health.checkWorthAsking(url);
      response = await this.http.get(url, headers, signal);
    } catch (error) {
      leave();
      signal.throwIfAborted();
      const failure = networkFailure(url, error);
      throw (failure instanceof RetryableError && this.health.failed(url, failure)) || failure;
    }
    const release = (): void => {
      response.release();
      leave();
    };
    const down = this.noteHealth(url, response);
    if (!down) return { ...response, release };
    release();
    throw down;
  }

  /** A server that asks for a pause is busy, not down. */
  private noteHealth(url: URL, { status, fields }: HttpResponse): Error | null {
    const failure = status >= 500 && !fields.has('retry-after') && statusFailure(url, status);
    if (failure instanceof RetryableError) return this.health.failed(url, failure);
    this.health.answered(url);
    return null;
  }
}

function redirectTarget(from: URL, location: string): URL {
  // Old servers put raw bytes in Location. They go back as they came, whatever their encoding.
  const escaped = location.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const target = URL.canParse(escaped, from.href) ? new URL(escaped, from) : null;
  if (target && isHttp(target)) return target;
  throw downloadFailed(from, 'it redirects to something that is not an http or https address.');
}
