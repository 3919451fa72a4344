import type { Readable } from 'node:stream';

/** Bytes that are ready to be read by position. Whoever opens a source closes it, once. */
export type ByteSource = BufferSource | DescriptorSource | StreamSource;

export interface BufferSource {
  kind: 'buffer';
  buffer: Buffer;
}

export interface DescriptorSource {
  kind: 'descriptor';
  fd: number;
  /** Reads on this thread, and gives the length. `undefined` leaves the reading to another. */
  readAtOnce?(buffer: Buffer, length: number, position: number): number | undefined;
  /** Never rejects. No read may be in flight. */
  close(): Promise<void>;
}

export interface StreamSource {
  kind: 'stream';
  /** Bytes `start` to `end`, both included. Destroying the stream releases all that it holds. */
  stream(start: number, end: number, signal?: AbortSignal): Readable | Promise<Readable>;
}
