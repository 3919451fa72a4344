import type { Socket } from 'node:net';
import { RetryableError, TimeoutError } from '../download-failure.js';
import { wasReset } from './sockets.js';

const READ_AHEAD_BYTES = 256 * 1024;

/** A socket that is read on demand. What arrived before it broke is given before the error is. */
export class Connection {
  private readonly chunks: Buffer[] = [];
  private buffered = 0;
  private ended = false;
  private wasReset: Promise<boolean> | undefined;
  private failure: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly timeoutMs: number,
  ) {
    socket.on('data', this.onData).on('end', this.onEnd).on('close', this.onClose);
    socket.on('error', (error) => {
      if (!this.ended) this.failure ??= error;
      this.wake?.();
    });
    socket.resume();
  }

  /** Open, and with nothing left to read. */
  get isIdle(): boolean {
    return !this.ended && !this.failure && this.buffered === 0;
  }

  write(text: string): void {
    this.socket.write(text, 'latin1');
  }

  /** Up to `most` bytes, or `null` at the end. */
  async read(most = Infinity): Promise<Buffer | null> {
    while (this.isIdle) await this.activity();
    const chunk = this.chunks.shift();
    if (!chunk && this.failure) throw this.failure;
    if (!chunk) return null;
    this.buffered -= chunk.length;
    if (chunk.length > most) this.unread(chunk.subarray(most));
    if (this.buffered < READ_AHEAD_BYTES) this.socket.resume();
    return chunk.length > most ? chunk.subarray(0, most) : chunk;
  }

  unread(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.chunks.unshift(bytes);
    this.buffered += bytes.length;
  }

  /** Fails if what `read` gave as the end was a reset. */
  async confirmOrderlyEnd(): Promise<void> {
    if (await (this.wasReset ?? true)) throw new RetryableError('the connection was reset');
  }

  /** Hands the socket over, for TLS to start on it. */
  detach(): Socket {
    return this.socket.pause().off('data', this.onData).off('end', this.onEnd);
  }

  close(reason: Error = new RetryableError('the connection was closed')): void {
    this.failure = reason;
    this.chunks.length = this.buffered = 0;
    this.socket.destroy();
    this.wake?.();
  }

  /** Only waiting counts towards the timeout, so a slow reader is not taken for a slow server. */
  private async activity(): Promise<void> {
    const timer = setTimeout(
      () => this.close(new TimeoutError('the request timed out')),
      this.timeoutMs,
    );
    await new Promise<void>((resolve) => (this.wake = resolve));
    clearTimeout(timer);
  }

  private readonly onData = (chunk: Buffer): void => {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    if (this.buffered >= READ_AHEAD_BYTES) this.socket.pause();
    this.wake?.();
  };

  private readonly onEnd = (): void => {
    this.onClose();
    this.wasReset = wasReset(this.socket).finally(() => this.socket.destroy());
  };

  private readonly onClose = (): void => {
    this.ended = true;
    this.wake?.();
  };
}
