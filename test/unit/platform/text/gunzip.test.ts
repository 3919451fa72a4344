import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { GunzipReader } from '../../../../src/platform/text/gunzip.js';

function open() {
  const reader = new GunzipReader({ chunkBytes: 1024, damaged: () => new Error('damaged') });
  onTestFinished(() => reader.close());
  return reader;
}

async function read(bytes: Buffer, size: number) {
  const reader = open();
  let text = '';
  try {
    for (let at = 0; at < bytes.length; at += size) {
      for await (const chunk of reader.write(bytes.subarray(at, at + size))) text += String(chunk);
    }
    for await (const chunk of reader.end()) text += String(chunk);
    return text;
  } catch (error) {
    return `${text}, then ${(error as Error).message}`;
  }
}

test.each([
  ['two joined files', Buffer.concat([gzipSync('one '), gzipSync('two')]), 'one two'],
  ['a file padded with zeros', Buffer.concat([gzipSync('one'), Buffer.alloc(8)]), 'one'],
  ['a file that is cut short', gzipSync('one').subarray(0, -5), 'one, then damaged'],
])('reads %s the same however it is cut', async (_, bytes, text) => {
  for (let size = 1; size <= bytes.length; size++) expect(await read(bytes, size)).toBe(text);
});

test('inflates only the start of a large chunk before it yields', async () => {
  const member = gzipSync(Buffer.alloc(1024 * 1024));
  const bomb = Buffer.concat(Array.from({ length: 256 }, () => member));
  const before = process.memoryUsage().arrayBuffers;
  await open().write(bomb).next();
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(64 * 1024 * 1024);
});
