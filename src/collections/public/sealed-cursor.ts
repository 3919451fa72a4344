import { createCipheriv, createDecipheriv } from 'node:crypto';
import { invalidRequest } from '../../platform/api/fields.js';
import type { PartCursor } from '../part-reader.js';

// A part's position counts the private parts before it, so visitors get it encrypted. A cursor is
// one block, whose unused half is zero and shows any change.

const CIPHER = 'aes-128-ecb';

/** `secret` is 128 bits in hex. */
export function sealCursor({ position, order }: PartCursor, secret: string): string {
  const block = Buffer.alloc(16);
  block.writeUInt32BE(position, 0);
  block.writeUInt32BE(order, 4);
  const cipher = createCipheriv(CIPHER, Buffer.from(secret, 'hex'), null).setAutoPadding(false);
  return cipher.update(block).toString('hex');
}

export function openCursor(text: string, secret: string): PartCursor {
  const cipher = createDecipheriv(CIPHER, Buffer.from(secret, 'hex'), null).setAutoPadding(false);
  const block = cipher.update(Buffer.from(text, 'hex'));
  if (text.length === 32 && block.length === 16 && block.readBigUInt64BE(8) === 0n) {
    return { position: block.readUInt32BE(0), order: block.readUInt32BE(4) };
  }
  const message = 'expected the nextCursor of the page before';
  throw invalidRequest([{ path: ['cursor'], message }]);
}
