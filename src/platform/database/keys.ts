import { createHash, randomFillSync } from 'node:crypto';

const pool = Buffer.alloc(4096);
let used = pool.length;

/** 128 random bits as hex. They are drawn in bulk, since an ingest needs thousands a second. */
export function randomId(): string {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return pool.toString('hex', used, (used += 16));
}

/**
 * Text of any length as a value that both engines can index. Short text stays as it is, which
 * keeps neighbours in a manifest neighbours in the index.
 */
export function indexKey(text: string): string {
  if (text.length <= 300 && !text.includes('\0') && !text.startsWith('#')) return text;
  return `#${createHash('sha256').update(text).digest('hex')}`;
}
