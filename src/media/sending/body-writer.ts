import { read } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { addAbortSignal } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BodyPart, BodyPlan } from '../../http/body-plan.js';
import type { ByteSource, DescriptorSource, StreamSource } from '../../http/byte-source.js';
import type { Representation } from '../../http/representation.js';
import { BufferPool } from './buffer-pool.js';

/** A reader that takes longer than this over one write has no use for a large buffer. */
const SLOW_WRITE_MS = 250;

/** Reads and writes that need no wait would otherwise keep the thread for a whole download. */
const BYTES_PER_TURN = 1024 * 1024;

const buffers = new BufferPool();

/** Copies the planned bytes to a response, one piece at a time, as fast as the client reads. */
export class BodyWriter {
  /** Whether the client has disconnected. Failures after that are not reported. */
  isAbandoned = false;
  /** Middleware that replaces `write`, such as `compression`, may keep bytes and never call back. */
  private readonly isWrapped: boolean;
  private hasBegun = false;
  private preamble = '';
  private sentThisTurn = 0;
  private endWait: ((wasWritten: boolean) => void) | undefined;
  private streaming: AbortController | undefined;

  /** `begin` writes the head. It waits for the first bytes, so an early failure is a clean error. */
  constructor(
    private readonly response: ServerResponse,
    private readonly representation: Representation,
    private readonly begin: () => void,
  ) {
    this.isWrapped = Object.hasOwn(response, 'write');
    if (this.isWrapped) response.on('drain', () => this.endWait?.(true));
  }

  /** Ends the response, or rejects and leaves it unfinished. Closes the source either way. */
  async write(source: ByteSource, plan: BodyPlan): Promise<void> {
    const { socket } = this.response.req;
    const abandon = (): void => {
      this.isAbandoned = true;
      this.streaming?.abort();
      // Node drops the callback of a write to a destroyed socket.
      this.endWait?.(false);
    };
    socket.on('close', abandon);
    this.isAbandoned = socket.destroyed;

    try {
      for (const part of plan.parts) {
        if (this.isAbandoned) return;
        this.preamble = part.preamble;
        await this.copy(source, part, part === plan.parts.at(-1));
      }
      if (!this.isAbandoned) this.response.end(plan.epilogue, 'latin1');
    } finally {
      socket.off('close', abandon);
      if (source.kind === 'descriptor') void source.close();
    }
  }

  private copy(source: ByteSource, part: BodyPart, isLast: boolean): Promise<unknown> {
    if (source.kind === 'descriptor') return this.copyDescriptor(source, part, isLast);
    if (source.kind === 'stream') return this.copyStream(source, part);
    if (source.buffer.length <= part.end) throw endedEarly(source.buffer.length);
    return this.send(source.buffer.subarray(part.start, part.end + 1));
  }

  private async copyDescriptor(
    source: DescriptorSource,
    part: BodyPart,
    isLast: boolean,
  ): Promise<void> {
    const { fd } = source;
    const { content } = this.representation;
    let isSlowReader = false;
    for (let position = part.start; position <= part.end && !this.isAbandoned;) {
      if (this.sentThisTurn >= BYTES_PER_TURN) {
        this.sentThisTurn = 0;
        await nextTurn();
        continue;
      }
      const wanted = part.end + 1 - position;
      const buffer = buffers.lend(wanted, isSlowReader);
      let isReusable = true;
      try {
        const most = Math.min(wanted, buffer.length);
        const atOnce = source.readAtOnce?.(buffer, most, position);
        const length = atOnce ?? (await readAt(fd, buffer, most, position));
        this.sentThisTurn = atOnce === undefined ? 0 : this.sentThisTurn + length;
        if (length === 0) throw endedEarly(position);
        position += length;
        const isFinal = isLast && position > part.end;
        if (isFinal && content.isUnchanged?.(fd) === false) {
          throw new Error('The file was written to while it was being sent.');
        }

        const startedAt = Date.now();
        isReusable = false;
        isReusable = await this.send(buffer.subarray(0, length));
        isSlowReader = Date.now() - startedAt > SLOW_WRITE_MS;
      } finally {
        buffers.takeBack(buffer, isReusable);
      }
    }
  }

  private async copyStream(source: StreamSource, { start, end }: BodyPart): Promise<void> {
    this.streaming = new AbortController();
    const { signal } = this.streaming;
    const stream = addAbortSignal(signal, await source.stream(start, end, signal));

    let position = start;
    for await (const chunk of stream as AsyncIterable<Uint8Array | string>) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      position += bytes.length;
      if (position > end + 1) throw new Error(`The source gave more than bytes ${start}-${end}.`);
      if (bytes.length > 0 && !(await this.send(bytes))) return;
    }
    if (position <= end) throw endedEarly(position);
  }

  /** Resolves to `true` once the connection is done with the bytes, or `false` if it has closed. */
  private send(bytes: Uint8Array): Promise<boolean> {
    if (this.isAbandoned) return Promise.resolve(false);
    if (!this.hasBegun) {
      this.hasBegun = true;
      this.begin();
    }
    if (this.preamble) {
      this.response.write(this.preamble, 'latin1');
      this.preamble = '';
    }
    this.representation.presentation.onSent?.(bytes.length);
    return new Promise((resolve) => {
      this.endWait = resolve;
      if (this.isWrapped) {
        if (this.response.write(Buffer.from(bytes))) resolve(true);
        return;
      }
      this.response.write(bytes, (error) => {
        if (error) this.isAbandoned = true;
        resolve(!error);
      });
    });
  }
}

function readAt(fd: number, buffer: Buffer, length: number, position: number): Promise<number> {
  return new Promise((resolve, reject) => {
    read(fd, buffer, 0, length, position, (error, bytesRead) => {
      if (error) reject(error);
      else resolve(bytesRead);
    });
  });
}

function endedEarly(position: number): Error {
  return new Error(`The source ended early, at byte ${position}.`);
}
