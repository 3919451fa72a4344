import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Changes } from '../../../../src/platform/database/changes.js';
import { RowCache } from '../../../../src/platform/database/row-cache.js';
import { Problem } from '../../../../src/platform/errors/problem.js';

const away = () => Promise.reject(new Problem('database_unavailable', 'Away.'));
let changes: Changes;
let cache: RowCache<string>;

beforeEach(() => {
  vi.useFakeTimers();
  changes = new Changes();
  cache = new RowCache(changes, { kind: 'file', maxBytes: 10_000, graceOf: () => 60_000 });
});
afterEach(() => vi.useRealTimers());

it('does not keep a read that a change overtook', async () => {
  let finish;
  const slow = cache.get('a', () => new Promise((resolve) => (finish = resolve)));
  await changes.announce(['file:a']);
  finish('old');
  expect(await slow).toBe('old');
  expect(await cache.get('a', async () => 'new')).toBe('new');
});

it('trusts a row for one second past the last word of changes', async () => {
  await cache.get('a', async () => 'old');
  vi.advanceTimersByTime(10_000);
  changes.heardUntil = performance.now();
  vi.advanceTimersByTime(999);
  expect(cache.get('a', async () => 'new')).toBe('old');
  vi.advanceTimersByTime(1);
  expect(await cache.get('a', async () => 'new')).toBe('new');
});

it('gives grace in an outage only if it heard of changes until then', async () => {
  await cache.get('a', async () => 'old');
  changes.heardUntil = performance.now();
  vi.advanceTimersByTime(5000);
  expect(await cache.get('a', away)).toBe('old');

  await cache.get('b', async () => 'the database answers, and no word arrives');
  await expect(cache.get('a', away)).rejects.toThrow('Away.');
});
