import { setTimeout as sleep } from 'node:timers/promises';
import {
  downloadFailed,
  networkFailure,
  RetryableError,
  statusFailure,
} from './download-failure.js';
import type { OriginClient, Reply } from './origin-client.js';
import { contentRangeOf, rangeValidator, retryAfterMs, validatorsOf } from './reply-facts.js';

export interface RetryOptions {
  /** How often to try in a row without getting further. */
  attempts: number;
  /** The first wait. Each later one is twice as long. */
  backoffMs: number;
}

/** The bytes given so far cannot be continued, so their consumer has to begin again. */
export class StartOver extends Error {}

const MAX_BACKOFF_MS = 30_000;
const MAX_RETRY_AFTER_MS = 300_000;

/** The download of one URL, across as many requests as it takes. Call `end` in every case. */
export class Transfer {
  private reply: Reply | undefined;
  /** A whole new body that came in answer to a range request. */
  private replacement: Reply | undefined;
  private setbacks = 0;
  private starts = 0;

  constructor(
    private readonly client: OriginClient,
    private readonly url: URL,
    private readonly patience: RetryOptions,
    private readonly signal: AbortSignal,
  ) {}

  /** The whole file, or a 304 if there are conditions. */
  async start(conditions: Record<string, string>): Promise<Reply> {
    this.starts++;
    const reply = this.replacement ?? (await this.request(conditions));
    this.replacement = undefined;
    const unchanged = reply.status === 304 && Object.keys(conditions).length > 0;
    if (isWhole(reply) || unchanged) return reply;
    throw statusFailure(this.url, reply.status);
  }

  /** Every byte of the file that `first` begins, continuing wherever a connection breaks. */
  async *bytes(first: Reply): AsyncGenerator<Buffer> {
    let size = first.length;
    let received = 0;
    for (let reply = first; ;) {
      const before = received;
      let reason = 'the body ended early';
      try {
        for await (const chunk of reply.body) {
          received += chunk.length;
          yield chunk;
        }
        size ??= received;
      } catch (error) {
        this.signal.throwIfAborted();
        reason = networkFailure(this.url, error).message;
      }
      reply.release();
      if (received === size) return;

      const setback = new RetryableError(`${reason} after ${received} of ${size ?? 'its'} bytes`);
      const validator = rangeValidator(first);
      const canContinue = validator !== null && received < (size ?? Infinity);
      if (canContinue && received > before) this.setbacks = 0;
      await this.backOff(setback);
      if (!canContinue) throw this.startOver(setback);

      reply = await this.request({ range: `bytes=${received}-`, 'if-range': validator });
      // The connection broke after the last byte.
      if (reply.status === 416 && reply.header('content-range') === `bytes */${received}`) return;
      if (!continues(first, reply, received, size)) {
        if (isWhole(reply)) this.replacement = reply;
        throw this.startOver(setback);
      }
      size ??= contentRangeOf(reply)?.total ?? null;
    }
  }

  end(): void {
    this.reply?.release();
  }

  /** Asks until the answer is one that asking again would not change. */
  private async request(headers: Record<string, string>): Promise<Reply> {
    while (true) {
      this.reply?.release();
      try {
        const reply = (this.reply = await this.client.get(this.url, headers, this.signal));
        const failure = reply.status >= 400 ? statusFailure(this.url, reply.status) : null;
        if (!(failure instanceof RetryableError)) return reply;
        this.obeyRetryAfter(reply, failure);
        reply.release();
        throw failure;
      } catch (error) {
        if (!(error instanceof RetryableError)) throw error;
        await this.backOff(error);
      }
    }
  }

  private obeyRetryAfter(reply: Reply, { message, httpStatus }: RetryableError): void {
    const wait = retryAfterMs(reply);
    if (wait === null) return;
    if (wait > MAX_RETRY_AFTER_MS) {
      const advice = `It asks for a wait of ${Math.ceil(wait / 60_000)} minutes; retry after that.`;
      throw downloadFailed(this.url, `${message}. ${advice}`, httpStatus);
    }
    this.client.pause(reply.url, wait);
  }

  private async backOff(setback: RetryableError): Promise<void> {
    if (++this.setbacks >= this.patience.attempts) throw this.givingUp(setback);
    const longest = Math.min(this.patience.backoffMs * 2 ** (this.setbacks - 1), MAX_BACKOFF_MS);
    // Spread out, so that downloads that failed together do not return together.
    const wait = longest * (0.75 + Math.random() / 4);
    await sleep(wait, undefined, { signal: this.signal }).catch(() => this.signal.throwIfAborted());
  }

  private startOver(setback: RetryableError): Error {
    return this.starts < this.patience.attempts ? new StartOver() : this.givingUp(setback);
  }

  private givingUp({ message, httpStatus }: RetryableError): Error {
    const advice = `Gave up at attempt ${this.patience.attempts}; retry when the server is well.`;
    return downloadFailed(this.url, `${message}. ${advice}`, httpStatus);
  }
}

/** Download scripts that support ranges often answer 206 to a request for everything. */
function isWhole(reply: Reply): boolean {
  if (reply.status === 200 || reply.status === 203) return true;
  const range = reply.status === 206 ? contentRangeOf(reply) : null;
  return range?.start === 0 && range.total !== null && range.total === reply.length;
}

/** Some servers honour Range but not If-Range, so the part is checked against the first reply. */
function continues(first: Reply, part: Reply, received: number, size: number | null): boolean {
  const range = contentRangeOf(part);
  if (part.status !== 206 || range?.start !== received) return false;
  const [was, now] = [validatorsOf(first), validatorsOf(part)];
  return (
    (size === null ? range.total !== null : (range.total ?? size) === size) &&
    (now.etag ?? was.etag) === was.etag &&
    (now.lastModified ?? was.lastModified) === was.lastModified
  );
}
