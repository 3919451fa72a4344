import type { LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { unescape } from 'node:querystring';
import type { Readable } from 'node:stream';
import type { Agent } from 'undici';
import { downloadFailed, networkFailure } from './download-failure.js';
import { HostLimiter } from './host-limiter.js';
import type { HostPolicy } from './host-policy.js';

export interface Reply {
  /** Where the redirects ended. */
  url: URL;
  /** Every address after the first that the request passed through, in order. */
  redirects: URL[];
  status: number;
  header(name: string): string | undefined;
  body: Readable;
  /** Discards the rest of the body and releases the host's slot. */
  release(): void;
}

export interface OriginOptions {
  perHost: number;
  timeoutMs: number;
  resolve(hostname: string): Promise<LookupAddress[]>;
}

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const MAX_REDIRECTS = 10;
const USUAL_HEADERS = { 'user-agent': 'Stowage', accept: '*/*', 'accept-encoding': 'identity' };

export const isHttp = (url: URL): boolean => url.protocol === 'http:' || url.protocol === 'https:';

/** Makes one GET and follows its redirects, to allowed hosts at permitted addresses only. */
export class OriginClient {
  private readonly limiter: HostLimiter;
  private agent: Promise<Agent> | undefined;

  constructor(
    private readonly policy: HostPolicy,
    private readonly options: OriginOptions,
  ) {
    this.limiter = new HostLimiter(options.perHost);
  }

  async get(first: URL, headers: Record<string, string>, signal: AbortSignal): Promise<Reply> {
    let url = first;
    const redirects: URL[] = [];
    for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
      const credentials = basicCredentials(url.origin === first.origin ? first : url);
      const reply = await this.request(url, { ...headers, ...credentials }, signal);
      const location = reply.header('location');
      if (!REDIRECTS.has(reply.status) || location === undefined) return { ...reply, redirects };
      reply.release();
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

  async close(): Promise<void> {
    await (await this.agent)?.destroy();
  }

  private async request(
    url: URL,
    headers: Record<string, string>,
    signal: AbortSignal,
  ): Promise<Omit<Reply, 'redirects'>> {
    const leave = await this.limiter.enter(url.hostname, signal);
    try {
      const agent = await (this.agent ??= this.createAgent());
      const response = await agent.request({
        method: 'GET',
        origin: url.origin,
        path: url.pathname + url.search,
        headers: { ...USUAL_HEADERS, ...headers },
        signal,
      });
      // The body can fail before anyone reads it. Its reader still gets the error.
      const body = response.body.on('error', () => undefined);
      return {
        url,
        status: response.statusCode,
        header: (name) => [response.headers[name]].flat()[0],
        body,
        release() {
          body.destroy();
          leave();
        },
      };
    } catch (error) {
      leave();
      signal.throwIfAborted();
      throw networkFailure(url, error);
    }
  }

  private async createAgent(): Promise<Agent> {
    const { Agent, Pool } = await import('undici');
    const { timeoutMs } = this.options;
    return new Agent({
      factory: (origin) =>
        new Pool(origin, {
          headersTimeout: timeoutMs,
          bodyTimeout: timeoutMs,
          connect: { timeout: timeoutMs, lookup: this.checkedLookup(new URL(origin)) },
        }),
    });
  }

  /** The socket connects to the very addresses that were checked: there is no second look-up. */
  private checkedLookup(origin: URL): LookupFunction {
    return (hostname, { all }, callback) => {
      this.options
        .resolve(hostname)
        .then((resolved) => this.policy.permittedAddresses(origin, resolved))
        .then(
          (addresses) => {
            if (all || !addresses[0]) callback(null, addresses);
            else callback(null, addresses[0].address, addresses[0].family);
          },
          (error: unknown) => callback(error as Error, []),
        );
    };
  }
}

function basicCredentials({ username, password }: URL): Record<string, string> {
  if (username === '' && password === '') return {};
  const pair = Buffer.from(`${unescape(username)}:${unescape(password)}`);
  return { authorization: `Basic ${pair.toString('base64')}` };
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
