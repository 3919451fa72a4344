import { expect, test } from 'vitest';
import { countOf, formatBytes, formatDuration } from '../../../../src/platform/text/amounts.js';

test.each([
  [0, '0 B'],
  [0.4, '0 B'],
  [999, '999 B'],
  [1000, '1000 B'],
  [1023.6, '1.0 KiB'],
  [999_999, '976.6 KiB'],
  [1024 ** 2 - 1, '1.0 MiB'],
  [1_234_567, '1.2 MiB'],
  [1024 ** 6, '1024.0 PiB'],
])('%d bytes are shown as %s', (bytes, text) => {
  expect(formatBytes(bytes)).toBe(text);
});

test.each([
  [0.1, '1s'],
  [59.9, '1m 0s'],
  [90, '1m 30s'],
  [3599, '59m 59s'],
  [3900, '1h 5m'],
])('%d seconds are shown as %s', (seconds, text) => {
  expect(formatDuration(seconds)).toBe(text);
});

test('a count agrees with its noun', () => {
  const counts = [countOf(0, 'file'), countOf(1, 'file'), countOf(2000, 'entry', 'entries')];
  expect(counts).toEqual(['0 files', '1 file', '2,000 entries']);
});
