import { proxyRefusal, TimeoutError } from '../download-failure.js';
import type { Connection } from './connection.js';
import type { Dialer, Link } from './dialer.js';
import {
  exactly,
  framingOf,
  readHead,
  requestText,
  skipTrailers,
  unchunked,
  type Framing,
  type Head,
} from './message.js';
import { basicCredentials } from './urls.js';

export interface HttpResponse {
  status: number;
  fields: Head['fields'];
  /** `null` when only the end of the body will tell. */
  length: number | null;
  /** Throws when the connection breaks, after giving every byte that came. */
  body: AsyncIterable<Buffer>;
  /** Discards the rest of the body. Call it in every case. */
  release(): void;
}

/** Shorter than the five seconds for which Apache keeps a connection. */
const KEEP_IDLE_MS = 4000;

/** Makes single GET requests, and keeps connections for the next. */
export class HttpClient {
  private readonly idle = new Map<Link, { origin: string; timer: NodeJS.Timeout }>();
  private closed = false;

  constructor(private readonly dialer: Dialer) {}

  async get(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<HttpResponse> {
    const kept = this.takeIdle(url.origin);
    try {
      if (kept) return await this.exchange(kept, url, headers, signal);
    } catch (error) {
      // The server may have closed it just then, which is no fault of this request.
      if (error instanceof TimeoutError) throw error;
    }
    return this.exchange(await this.dialer.dial(url, signal), url, headers, signal);
  }

  close(): void {
    this.closed = true;
    for (const link of this.idle.keys()) this.discard(link);
  }

  private async exchange(
    link: Link,
    url: URL,
    headers: Record<string, string>,
    signal: AbortSignal,
  ): Promise<HttpResponse> {
    const { connection, forwarder } = link;
    const abort = (): void => connection.close(signal.reason as Error);
    let isReusable = false;
    let isReleased = false;
    const release = (): void => {
      if (isReleased) return;
      isReleased = true;
      signal.removeEventListener('abort', abort);
      if (isReusable && connection.isIdle && !this.closed) this.keep(link, url.origin);
      else connection.close();
    };
    signal.addEventListener('abort', abort);
    try {
      signal.throwIfAborted();
      const target = `${forwarder ? url.origin : ''}${url.pathname}${url.search}`;
      const forProxy = forwarder && basicCredentials('proxy-authorization', forwarder);
      connection.write(requestText(`GET ${target}`, { host: url.host, ...headers, ...forProxy }));
      const head = await readHead(connection);
      if (forwarder && head.status === 407) throw proxyRefusal(url, forwarder, head.status);
      const framing = framingOf(head);
      const length = framing.kind === 'length' ? framing.length : null;
      isReusable = head.keepsAlive && length === 0;
      const body = bodyOf(connection, framing, () => (isReusable = head.keepsAlive));
      return { status: head.status, fields: head.fields, length, body, release };
    } catch (error) {
      release();
      throw error;
    }
  }

  private keep(link: Link, origin: string): void {
    this.idle.set(link, { origin, timer: setTimeout(() => this.discard(link), KEEP_IDLE_MS) });
  }

  private takeIdle(wanted: string): Link | undefined {
    for (const [link, { origin, timer }] of this.idle) {
      if (origin !== wanted || !link.connection.isIdle) continue;
      clearTimeout(timer);
      this.idle.delete(link);
      return link;
    }
    return undefined;
  }

  private discard(link: Link): void {
    clearTimeout(this.idle.get(link)?.timer);
    this.idle.delete(link);
    link.connection.close();
  }
}

async function* bodyOf(
  connection: Connection,
  framing: Framing,
  onComplete: () => void,
): AsyncGenerator<Buffer> {
  if (framing.kind === 'length') {
    yield* exactly(connection, framing.length);
    onComplete();
  } else if (framing.kind === 'chunked') {
    yield* unchunked(connection);
    // The file is whole by now, whatever becomes of the connection.
    await skipTrailers(connection).then(onComplete, () => undefined);
  } else {
    for (let chunk = await connection.read(); chunk; chunk = await connection.read()) yield chunk;
    await connection.confirmOrderlyEnd();
  }
}
