import { BLOCK_BYTES, type ReadSync } from './probe-messages.js';

const RATES = [96e3, 88.2e3, 64e3, 48e3, 44.1e3, 32e3, 24e3, 22.05e3, 16e3, 12e3, 11.025e3, 8e3];
const SAMPLES_PER_BLOCK = 1024;
const HEADER_BYTES = 7;

/** Where the sound begins, after an ID3 tag, whose length has seven bits in each byte. */
function startOf(head: Buffer): number {
  if (head.toString('latin1', 0, 3) !== 'ID3') return 0;
  return 10 + head.subarray(6, 10).reduce((length, byte) => length * 128 + byte, 0);
}

/** An `.aac` file states no duration, so this estimates it from the first frames, as players do. */
export function adtsDuration(read: ReadSync, size: number): number | undefined {
  const start = startOf(read(0, 10));
  const bytes = read(start, 4 * BLOCK_BYTES);
  let [at, seconds] = [0, 0];
  while (at + HEADER_BYTES <= bytes.length && bytes.readUInt16BE(at) >> 4 === 0xfff) {
    const rate = RATES[(bytes.readUInt8(at + 2) >> 2) & 0xf];
    const length = (bytes.readUIntBE(at + 3, 3) >> 5) & 0x1fff;
    if (!rate || length < HEADER_BYTES) break;
    seconds += (((bytes.readUInt8(at + 6) & 3) + 1) * SAMPLES_PER_BLOCK) / rate;
    at += length;
  }
  return at > 0 ? Math.round((1000 * seconds * (size - start)) / at) / 1000 : undefined;
}
