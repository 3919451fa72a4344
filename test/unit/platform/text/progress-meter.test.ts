import { expect, test } from 'vitest';
import { ProgressMeter } from '../../../../src/platform/text/progress-meter.js';

const work = (files: [number, number], bytes: [number, number] = [0, 0]) => ({
  files: { done: files[0], total: files[1] },
  bytes: { done: bytes[0], total: bytes[1] },
});

test('updates that are minutes apart still give a rate', () => {
  const meter = new ProgressMeter();
  expect(meter.update(work([0, 4]), 0).perSecond).toBeNull();
  expect(meter.update(work([1, 4], [1200, 0]), 120_000)).toMatchObject({
    perSecond: { bytes: 10 },
    secondsLeft: expect.closeTo(360),
  });
});

test('a total that grows does not hide the time left', () => {
  const meter = new ProgressMeter();
  meter.update(work([10, 20]), 0);
  expect(meter.update(work([20, 1000]), 1000).secondsLeft).toBeCloseTo(98);
});

test('many small files still count once the one large file is done', () => {
  const { fraction } = new ProgressMeter().update(work([1, 100_000], [1e9, 1e9 + 1e5]), 0);
  expect(fraction).toBeCloseTo(0.13);
});

test('a retry starts the measurement again', () => {
  const meter = new ProgressMeter();
  meter.update(work([90, 100]), 0);
  meter.update(work([50, 100]), 1000);
  expect(meter.update(work([60, 100]), 2000).secondsLeft).toBeCloseTo(4);
});
