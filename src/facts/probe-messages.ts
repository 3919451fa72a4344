import type { PictureSize } from '../files/content/picture-reading.js';
import type { Facts } from '../files/facts/stored-facts.js';

// The server sends the probing process frames: a length in four bytes, then a request as JSON or
// the bytes that were asked for. The process answers in lines of JSON.

/** A probe reads whole blocks, at multiples of this. */
export const BLOCK_BYTES = 256 * 1024;

export interface ProbeRequest {
  kind: 'media' | 'pdf';
  size: number;
}

export interface Findings extends Omit<Facts, 'sha256'> {
  duration?: number;
  pages?: number;
}

export type ProbeMessage = { isReady: true } | { block: number } | { findings: Findings };

/** Gives fewer bytes at the end of the file. */
export type ReadSync = (position: number, length: number) => Buffer;

/** `undefined` unless both sides can be real. */
export function wholeSize(width: number, height: number): PictureSize | undefined {
  const size = { width: Math.round(width), height: Math.round(height) };
  return Object.values(size).every((side) => side > 0 && side < 2 ** 31) ? size : undefined;
}
