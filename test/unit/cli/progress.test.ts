import { expect, test } from 'vitest';
import { ProgressBar } from '../../../src/cli/progress.js';

const MiB = 1024 * 1024;

function barOn(screen: { isTTY?: boolean; columns?: number }) {
  const written: string[] = [];
  return { written, bar: new ProgressBar({ ...screen, write: (text) => written.push(text) }) };
}

test('a terminal gets one redrawn line with the rate and time left', () => {
  const { bar, written } = barOn({ isTTY: true });
  bar.show({ label: '0/100', fraction: 0, bytes: 0 }, 0);
  bar.show({ label: '10/100', fraction: 0.1, bytes: 25 * MiB }, 10_000);
  bar.clear();
  expect(written.slice(1)).toEqual([
    '\r[##------------------] 10%  10/100  2.5 MiB/s  1m 30s left\x1b[K',
    '\r\x1b[K',
  ]);
});

test('the rate follows the recent pace', () => {
  const { bar, written } = barOn({ isTTY: true });
  for (let second = 0; second <= 60; second++) {
    bar.show(
      { label: 'x', fraction: null, bytes: (second > 0 ? 900 + second : 0) * MiB },
      second * 1000,
    );
  }
  expect(written.at(-1)).toBe('\rx  1.0 MiB/s\x1b[K');
});

test('a narrow terminal gets a line that does not wrap', () => {
  const { bar, written } = barOn({ isTTY: true, columns: 11 });
  bar.show({ label: 'x', fraction: 0.5, bytes: 0 }, 0);
  expect(written).toEqual(['\r[#########\x1b[K']);
});

test('a log gets a plain line every ten seconds', () => {
  const { bar, written } = barOn({});
  for (let second = 0; second < 25; second++)
    bar.show({ label: 'x', fraction: null, bytes: 0 }, second * 1000);
  bar.clear();
  expect(written).toEqual(['x  0 B/s\n', 'x  0 B/s\n']);
});
