import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { errorMessage } from '../platform/errors/problem.js';
import { findConnection, type Connection, type ConnectionFlags } from './connection.js';
import type { Input } from './input.js';
import { printable } from './terminal.js';

export { clientCommand, type ConnectionFlags } from './connection.js';

export type Query = Record<string, string | number | boolean | string[] | undefined>;

export interface RequestOptions {
  query?: Query;
  /** Streamed as the raw body. See `openInput`. */
  body?: Input;
  json?: unknown;
  contentType?: string;
  headers?: Record<string, string>;
  /** Fails if nothing is sent or received for this long. */
  stallMs?: number;
}

/** The service answered with an error. The message is safe to print on a terminal. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    readonly detail: string,
    /** The problem's other members. */
    readonly facts: Record<string, unknown> = {},
  ) {
    super(`${printable(detail)} (${printable(code)})`);
  }
}

/** A client for the API. It uses `node:http` because `fetch` times out on a slow response. */
export class Client {
  constructor(private readonly connection: Connection) {}

  static from(flags: ConnectionFlags): Client {
    return new Client(findConnection(flags));
  }

  /** Returns a successful response, unread. Throws an `ApiError` for any other. */
  async request(
    method: string,
    path: string,
    options: RequestOptions = {},
  ): Promise<IncomingMessage> {
    const {
      body,
      json,
      contentType = json === undefined ? undefined : 'application/json',
    } = options;
    const url = this.connection.url + path + queryString(options.query ?? {});
    const request = (url.startsWith('https:') ? https : http).request(url, {
      method,
      headers: {
        authorization: `Bearer ${this.connection.token}`,
        ...options.headers,
        ...(contentType && { 'content-type': contentType }),
        ...(body?.size !== undefined && { 'content-length': body.size }),
      },
    });
    if (options.stallMs) {
      request.setTimeout(options.stallMs, () => request.destroy(new Error('it does not answer')));
    }
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', (cause) => reject(this.unreachable(cause)));
      if (body) send(body, request, reject);
      else request.end(json === undefined ? undefined : JSON.stringify(json));
    });
    // Once the response is complete, there is no need to send the rest of the request.
    response.once('end', () => {
      if (!request.writableEnded) request.destroy();
    });
    if ((response.statusCode ?? 0) >= 300) throw await this.apiError(response);
    return response;
  }

  async json<Answer>(method: string, path: string, options?: RequestOptions): Promise<Answer> {
    const answer = await text(this.chunks(await this.request(method, path, options)));
    try {
      return JSON.parse(answer || 'null') as Answer;
    } catch {
      throw new Error(`${this.connection.url} did not answer as Stowage does. Check the address.`);
    }
  }

  /** Every item of a paged list, or the first `most`. */
  async *items<Item>(path: string, query: Query = {}, most = Infinity): AsyncGenerator<Item, void> {
    let cursor: string | undefined;
    for (let left = most; left > 0;) {
      const page = await this.json<{ items: Item[]; nextCursor: string | null }>('GET', path, {
        query: { ...query, limit: Math.min(left, 1000), cursor },
      });
      yield* page.items;
      if (page.nextCursor === null) return;
      cursor = page.nextCursor;
      left -= page.items.length;
    }
  }

  /** A response's body. If the connection breaks, the error says so. */
  async *chunks(response: IncomingMessage): AsyncGenerator<Buffer, void> {
    try {
      yield* response as AsyncIterable<Buffer>;
    } catch (cause) {
      throw new Error(`The answer from ${this.connection.url} was cut short.`, { cause });
    }
  }

  private unreachable(cause: unknown): Error {
    const what = `The service at ${this.connection.url} cannot be reached: ${errorMessage(cause)}.`;
    return new Error(`${what} Check that it is running.`, { cause });
  }

  private async apiError(response: IncomingMessage): Promise<ApiError> {
    const { statusCode: status = 0, statusMessage = '', headers } = response;
    const body = await text(this.chunks(response));
    if (body && headers['content-type']?.startsWith('application/problem+json')) {
      const { code, detail, ...facts } = JSON.parse(body) as Record<string, unknown>;
      return new ApiError(status, String(code), String(detail), facts);
    }
    const target = headers.location ? `, pointing to ${headers.location}` : '';
    const what = `${this.connection.url} answered ${status} ${statusMessage}${target}.`;
    return new ApiError(
      status,
      `http_${status}`,
      `${what} Check the address, and any proxy there.`,
    );
  }
}

function send(body: Input, request: ClientRequest, fail: (error: Error) => void): void {
  body.stream.once('error', (cause) => {
    fail(new Error(`${printable(body.name)} cannot be read: ${errorMessage(cause)}.`, { cause }));
    request.destroy();
  });
  request.once('close', () => body.stream.destroy());
  body.stream.pipe(request);
}

function queryString(query: Query): string {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    for (const one of [value ?? []].flat()) parameters.append(name, String(one));
  }
  return parameters.size > 0 ? `?${parameters.toString()}` : '';
}

/** Escapes an id for use as one segment of a path. */
export const pathSegment = encodeURIComponent;
