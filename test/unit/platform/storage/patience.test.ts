import { expect, it, onTestFinished, vi } from 'vitest';
import { Patience } from '../../../../src/platform/storage/patience.js';

it('bears a slow call among quick ones, and rests when all are slow', () => {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const patience = new Patience();
  const made = (count: number, ms: (n: number) => number) =>
    Array.from({ length: count }, (_, n) => patience.attempt(() => (now += ms(n)))).filter(Boolean);

  expect(made(1000, (n) => (n % 100 === 0 ? 5 : 0.02))).toHaveLength(1000);
  expect(made(1000, () => 1).length).toBeLessThan(30);
  now += 1000;
  expect(made(10, () => 0.02)).toHaveLength(10);
});
